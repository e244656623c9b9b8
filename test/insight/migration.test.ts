import { readFileSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import { describe, expect, it, onTestFinished } from 'vitest'
import { type Analytics, analyticsSchemaSql } from '../../src/insight/analytics/index.ts'
import { START } from '../gate/support.ts'
import { until } from '../proxy/support.ts'
import { releasedModule } from '../support/released-build.ts'
import { countPlainly } from './plain-count.ts'
import {
  BROWSER,
  CHROME,
  DAY,
  IPHONE,
  MINUTE,
  newFile,
  record,
  rowsOf,
  site,
  sqlite,
  withPostgres,
} from './support.ts'

const postgres = withPostgres()
const releasedPath = await releasedModule()
const released = releasedPath && (await import(pathToFileURL(releasedPath).href))

const fixture = (name: string, kind: string) =>
  readFileSync(
    new URL(`fixtures/${name}${kind === 'Postgres' ? '.postgres' : ''}.sql`, import.meta.url),
    'utf8',
  )

/** As `site`, with the gate and the analytics of the release. */
function releasedSite(database: string) {
  const time = { now: START }
  const warnings: unknown[] = []
  const gate = released.createGate({ clock: () => time.now, onWarning: (each: Error) => warnings.push(each) })
  const analytics: Analytics = released.createAnalytics({ gate, database })
  onTestFinished(() => analytics.close())
  const open = (path = '/', headers = {}, address = '203.0.113.7') =>
    gate.check(new Request(`http://app.example${path}`, { headers: { ...BROWSER, ...headers } }), { address })
  return { time, warnings, analytics, open }
}

/** Twelve people, of whom one opens a page every few minutes. */
const traffic = (count: number, start = START, step = 2 * MINUTE) =>
  Array.from({ length: count }, (_, index) => ({
    time: start + index * step,
    address: `203.0.113.${1 + ((index * index) % 23)}`,
    agent: (index * index) % 23 > 8 ? CHROME : IPHONE,
    path: `/${index % 7}`,
    site: index % 5 ? '' : 'news.example',
  }))

describe.each(['SQLite', 'Postgres'])('the migration in %s', (kind) => {
  const newDatabase = async (skip: () => never) =>
    (kind === 'SQLite' ? sqlite && newFile() : await postgres.newDatabase()) || skip()

  it("opens version 1 whole, counts its pages' visitors, and says that it has no versions", async ({
    skip,
  }) => {
    const database = await newDatabase(skip)
    await rowsOf(database, fixture('analytics-1', kind))
    const { analytics, open, time } = site({ database })
    const first = { value: '/first', visits: 1, visitors: 1, uniqueVisitors: 1 }
    expect(await analytics.details()).toMatchObject({
      pages: [{ ...first, pageViews: 1 }],
      direct: { visits: 1, visitors: 1 },
      browserVersions: [],
      pageViewsWithout: { versions: 1, uniqueVisitors: 0 },
    })
    const chrome = await analytics.series({ list: 'browserVersions', value: 'Chrome 130', days: 2 })
    expect(chrome.series.map(({ pageViews }) => pageViews)).toEqual([0, null])
    time.now = START + 10 * MINUTE
    await open('/first')
    await analytics.flush()
    expect(await analytics.details()).toMatchObject({
      pages: [{ ...first, pageViews: 2 }],
      browserVersions: [{ value: 'Chrome 130', pageViews: 1, uniqueVisitors: null }],
      pageViewsWithout: { versions: 1, uniqueVisitors: 0 },
    })
    expect(await analytics.views()).toMatchObject([{ browserVersion: '130' }, { browserVersion: '' }])
  })

  it('reads and adds to version 1 of the extension', async ({ skip }) => {
    const database = await newDatabase(skip)
    await rowsOf(database, fixture('analytics-extension-1', kind))
    const server = site({ database })
    await record(server, [
      { time: START + MINUTE, address: '203.0.113.7', agent: CHROME, path: '/earlier', site: '' },
    ])
    expect(await server.analytics.details()).toMatchObject({
      ...{ pageViews: 3, visits: 2, visitors: 1, bounceRate: 0.5 },
      pages: [
        { value: '/first', pageViews: 2, visits: 1, visitors: 0, uniqueVisitors: 1 },
        { value: '/earlier', pageViews: 1, visits: 1, visitors: 1, uniqueVisitors: 1 },
      ],
      systemVersions: [{ value: 'Windows 10', pageViews: 3, uniqueVisitors: 1 }],
      pageViewsWithout: { versions: 0, uniqueVisitors: 0 },
    })
  })

  it('refuses a newer extension untouched, and does not extend newer tables', async ({ skip }) => {
    for (const [name, part] of [
      ['analytics-extension-1', 'analytics-extension'],
      ['analytics-1', 'analytics'],
    ]) {
      const database = await newDatabase(skip)
      await rowsOf(
        database,
        `${fixture(name, kind)} UPDATE headgate_versions SET version = 2 WHERE part = '${part}'`,
      )
      const contents = async () =>
        kind === 'SQLite'
          ? readFileSync(database.slice('sqlite:'.length), 'hex')
          : Promise.all(
              ['versions', 'totals', 'salts'].map((table) =>
                rowsOf(database, `SELECT * FROM headgate_${table}`),
              ),
            )
      const before = await contents()
      const { analytics, open } = site({ database })
      await expect(analytics.ready()).rejects.toMatchObject({ code: 'SCHEMA_TOO_NEW' })
      await open()
      await analytics.close()
      expect(await contents()).toEqual(before)
    }
  })

  it('gives no figure for page views whose rows are gone', async ({ skip }) => {
    const database = await newDatabase(skip)
    await rowsOf(database, `${fixture('analytics-1', kind)} DELETE FROM headgate_page_views`)
    expect(await site({ database }).analytics.details()).toMatchObject({
      pages: [{ value: '/first', visitors: 1, uniqueVisitors: null }],
      pageViewsWithout: { uniqueVisitors: 1 },
    })
  })

  it.skipIf(!released)('lets a released server go on beside a new one, and start again', async ({ skip }) => {
    const database = await newDatabase(skip)
    const views = traffic(300, START - 200 * MINUTE)
    const query = { days: 2, to: '2027-01-01' }
    const old = releasedSite(database)
    await record(old, views.slice(0, 150))
    const [before, rows] = [await old.analytics.details(query), await old.analytics.views(query)]

    const current = site({ database })
    expect(await current.analytics.details(query)).toMatchObject(before)
    expect(await current.analytics.views(query)).toMatchObject(rows)
    const restarted = releasedSite(database)
    for (let start = 150; start < 300; start += 10) {
      await record([old, current, restarted][(start / 10) % 3], views.slice(start, start + 10))
      if (start === 220) await current.analytics.details(query)
    }
    const details = await current.analytics.details(query)
    expect(details).toMatchObject({
      ...countPlainly(views),
      pageViewsWithout: { versions: 250, uniqueVisitors: 0 },
    })
    for (const { analytics } of [old, restarted])
      expect(details).toMatchObject(await analytics.details(query))
    expect([...old.warnings, ...restarted.warnings, ...current.warnings]).toEqual([])

    // Its sweep deletes what the extension added to those days.
    restarted.time.now = START + 100 * DAY
    await restarted.analytics.ready()
    expect(await rowsOf(database, 'SELECT * FROM headgate_rankings')).toEqual([])
    current.time.now = START + 100 * DAY
    await current.analytics.ready()
    expect(await rowsOf(database, 'SELECT * FROM headgate_first_views')).toEqual([])
  })
})

it.skipIf(!sqlite)(
  'counts a large database a part at a time, and gives no figure until it is done',
  async () => {
    const database = newFile()
    // The fixture's one page view becomes 35,000, by 101 visitors.
    await rowsOf(
      database,
      `${fixture('analytics-1', 'SQLite')} DELETE FROM headgate_page_views;
       INSERT INTO headgate_page_views
         WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 35000)
         SELECT i, ${START} + i, '/first', '', 'Chrome', 'Windows', 'desktop', '', '', i % 101, NULL FROM n;
       UPDATE headgate_totals SET page_views = 35000; UPDATE headgate_rankings SET page_views = 35000`,
    )
    const { analytics, time } = site({ database })
    expect(await analytics.details()).toMatchObject({
      pages: [{ uniqueVisitors: null }],
      pageViewsWithout: { uniqueVisitors: 5000 },
    })
    // A server counts the rest by itself, and its sweep must keep what the count so far depends on.
    time.now = START + 10 * DAY
    await analytics.ready()
    await until(async () =>
      expect(await rowsOf(database, 'SELECT counted_views FROM headgate_totals')).toEqual([
        { counted_views: 35_000 },
      ]),
    )
    expect((await analytics.details({ days: 30 })).pages).toMatchObject([{ uniqueVisitors: 101 }])
  },
)

it.for(['createTables is false', 'the role may not alter tables'])(
  'goes on recording in Postgres where %s, until a team has migrated',
  async (cause, { skip }) => {
    const database = (await postgres.newDatabase()) ?? skip()
    await rowsOf(database, fixture('analytics-1', 'Postgres'))
    const url = new URL(database)
    if (cause.includes('role')) {
      url.username = 'clerk'
      await rowsOf(
        database,
        'CREATE ROLE clerk LOGIN; GRANT ALL ON ALL TABLES IN SCHEMA public TO clerk; ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO clerk',
      )
    }
    const { analytics, open, time, warnings, paths } = site({
      database: url.href,
      createTables: cause.includes('role'),
    })
    time.now = START + 10 * MINUTE
    await open('/next')
    expect(await paths()).toEqual(['/first', '/next'])
    expect(warnings).toEqual([expect.stringMatching(/^ANALYTICS_NOT_MIGRATED.*analyticsSchemaSql/)])
    expect(await analytics.details()).toMatchObject({
      visits: 1,
      pages: [{ uniqueVisitors: null }, { uniqueVisitors: null }],
    })
    for (let run = 0; run < 2; run++) await rowsOf(database, analyticsSchemaSql())
    expect((await analytics.details()).pages).toMatchObject([{ uniqueVisitors: 1 }, { uniqueVisitors: 1 }])
  },
)
