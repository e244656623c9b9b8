import { readFileSync } from 'node:fs'
import pg from 'pg'
import { describe, expect, it, onTestFinished } from 'vitest'
import { importViews } from '../../src/insight/analytics/import.ts'
import { analyticsSchemaSql } from '../../src/insight/analytics/index.ts'
import { START } from '../gate/support.ts'
import { CHROME, DAY, IPHONE, MINUTE, newFile, rowsOf, site, sqlite, withPostgres } from './support.ts'

const postgres = withPostgres()

describe.each(['SQLite', 'Postgres'])('analytics in %s', (kind) => {
  const test = (name: string, run: (database: string) => Promise<void>) =>
    it(name, async ({ skip }) => {
      const database = kind === 'SQLite' ? sqlite && newFile() : await postgres.newDatabase()
      await (database ? run(database) : skip())
    })

  test('end a visit after 30 idle minutes, across batches and midnight', async (database) => {
    const { analytics, open, time } = site({ database })
    for (const minute of [0, 29, 58, 88, 1430, 1450, 1500]) {
      time.now = START + minute * MINUTE
      await open()
      if (minute === 0) await open('/', { 'user-agent': IPHONE })
      await analytics.flush()
    }
    expect(await analytics.summary({ days: 3 })).toEqual({
      from: '2026-12-31',
      to: '2027-01-02',
      timeZone: 'UTC',
      visitors: 3,
      visits: 5,
      pageViews: 8,
      bounceRate: 3 / 5,
      series: [
        { date: '2026-12-31', visitors: 0, visits: 0, pageViews: 0, bounceRate: null },
        { date: '2027-01-01', visitors: 2, visits: 4, pageViews: 6, bounceRate: 0.5 },
        { date: '2027-01-02', visitors: 1, visits: 1, pageViews: 2, bounceRate: 1 },
      ],
    })
  })

  test('know one visitor on servers that write at once', async (database) => {
    const servers = [site({ database }), site({ database }), site({ database })]
    for (const { open } of servers)
      for (let last = 1; last <= 10; last++) await open('/', {}, `203.0.113.${last}`)
    await Promise.all(servers.map(({ analytics }) => analytics.flush()))
    expect(await servers[0].analytics.summary()).toMatchObject({
      pageViews: 30,
      visitors: 10,
      visits: 10,
      bounceRate: 0,
    })
  })

  test('delete a salt after its day, and everything after 90 days', async (database) => {
    const { analytics, open, time, views } = site({ database })
    const openAt = async (ms: number) => {
      time.now = START + ms
      await open(`/${ms}`)
      await analytics.flush()
    }
    await openAt(DAY / 2)
    await openAt(DAY + 120 * MINUTE)
    expect(new Set((await views()).map(({ visitor }) => visitor)).size).toBe(2)
    for (const table of ['salts', 'visitors']) {
      const rows = await rowsOf(database, `SELECT day FROM headgate_${table}`)
      expect(rows.map(({ day }) => Number(day))).toEqual([START / DAY + 1])
    }
    await openAt(90.5 * DAY)
    expect((await analytics.summary({ days: 100 })).pageViews).toBe(3)
    await openAt(91.5 * DAY)
    const { pageViews, pages } = await analytics.details({ days: 100 })
    expect([pageViews, pages.length, (await analytics.views({ days: 100 })).length]).toEqual([3, 3, 3])
    expect(await rowsOf(database, `SELECT * FROM headgate_rankings WHERE value = '/${DAY / 2}'`)).toEqual([])
  })

  test('cut days exactly in any time zone, also where clocks change', async (database) => {
    const hits = Array.from({ length: 1200 }, (_, index) => ({
      time: Date.UTC(2026, 9, 1) + index * 7 * MINUTE,
      target: `/${(index * index) % 11}`,
      address: '203.0.113.7',
      userAgent: CHROME,
    }))
    await importViews(hits, { database })
    const { analytics } = site({ database })
    for (const timeZone of [
      'UTC',
      'Asia/Kolkata',
      'Asia/Kathmandu',
      'Australia/Lord_Howe',
      'America/St_Johns',
      'Pacific/Kiritimati',
    ]) {
      const format = new Intl.DateTimeFormat('sv', { timeZone })
      const dates = ['2026-10-03', '2026-10-04', '2026-10-05']
      const inside = hits.filter(({ time }) => dates.includes(format.format(time)))
      const { series, pages } = await analytics.details({ timeZone, days: 3, to: dates[2] })
      expect(series.map(({ pageViews }) => pageViews)).toEqual(
        dates.map((date) => inside.filter(({ time }) => format.format(time) === date).length),
      )
      expect(pages).toHaveLength(6)
      for (const { value, pageViews } of pages)
        expect(pageViews).toBe(inside.filter(({ target }) => target === value).length)
    }
  })

  test('give any range of dates, and the days of one row', async (database) => {
    const hit = (date: string, target: string, referrer?: string) => ({
      time: Date.parse(date),
      target,
      referrer,
      address: '203.0.113.7',
      userAgent: CHROME,
    })
    const { analytics } = site({ database, timeZone: 'Europe/Paris' })
    expect(await analytics.extent()).toEqual({
      timeZone: 'Europe/Paris',
      today: '2027-01-01',
      from: null,
      to: null,
    })
    await importViews(
      [
        hit('1995-07-31T22:10Z', '/a', 'https://news.example/'),
        hit('1995-07-31T22:11Z', '/b'),
        hit('1995-08-01T21:59Z', '/b'),
        hit('2026-10-25T22:59Z', '/b'),
        hit('2026-10-25T23:59Z', '/b'),
      ],
      { database, timeZone: 'Europe/Paris' },
    )
    const { from, to } = await analytics.extent()
    const withViews = ({ series }: { series: { pageViews: number | null }[] }) =>
      series.filter(({ pageViews }) => pageViews)
    expect(withViews(await analytics.summary({ from, to }))).toMatchObject([
      { date: '1995-08-01', pageViews: 3 },
      { date: '2026-10-25', pageViews: 1 },
      { date: '2026-10-26', pageViews: 1 },
    ])
    expect(withViews(await analytics.series({ from, to, list: 'pages', value: '/b' }))).toEqual([
      { date: '1995-08-01', pageViews: 2, visits: 1, visitors: 0, uniqueVisitors: 1 },
      { date: '2026-10-25', pageViews: 1, visits: 1, visitors: 1, uniqueVisitors: 1 },
      { date: '2026-10-26', pageViews: 1, visits: 1, visitors: 1, uniqueVisitors: 1 },
    ])
    const direct = await analytics.series({ days: 1, to: from, list: 'referrers', value: '' })
    expect(direct.series).toMatchObject([{ visits: 1, visitors: 0 }])
  })

  test('bound the rankings under a flood of paths, and keep totals and popular pages exact', async (database) => {
    const hit = (time: number, target: string) => ({
      time,
      target,
      address: '203.0.113.7',
      userAgent: CHROME,
    })
    const flood = Array.from({ length: 6000 }, (_, index) =>
      hit(START + index, index % 10 ? `/${index}` : '/popular'),
    )
    await importViews(flood, { database })
    await importViews([hit(START + DAY, '/popular')], { database })
    const sizes = await rowsOf(
      database,
      "SELECT count(*) AS size FROM headgate_rankings WHERE dimension = 'path' GROUP BY span ORDER BY span",
    )
    expect(sizes.map(({ size }) => Number(size))).toEqual([251, 501, 1001])
    const { pageViews, pages } = await site({ database }).analytics.details({ to: '2027-01-02', limit: 1 })
    expect([pageViews, pages]).toMatchObject([6001, [{ value: '/popular', pageViews: 601 }]])
  })

  test('keep markup, quotes, escapes and SQL as text', async (database) => {
    const { open, paths, analytics } = site({ database })
    const texts = [
      "/'); DROP TABLE headgate_totals --",
      '/<script>"$1?',
      `/${'😀'.repeat(200)}`,
      '/\x1b[2J\u202e',
    ]
    for (const text of texts) {
      const nasty = "<img src=x>'\x1b"
      await open(`/${encodeURIComponent(text.slice(1))}`, {
        referer: `https://${nasty}/`,
        'user-agent': `${CHROME} '"--`,
      })
    }
    expect(await paths()).toEqual([texts[0], texts[1], `/${'😀'.repeat(149)}\ufffd`, '/%1B[2J%E2%80%AE'])
    expect(await analytics.details()).toMatchObject({
      pageViews: 4,
      referrers: [],
      browsers: [{ value: 'Chrome' }],
    })
  })

  test('refuse a newer schema untouched', async (database) => {
    const first = site({ database })
    await first.analytics.ready()
    await first.analytics.close()
    await rowsOf(database, 'UPDATE headgate_versions SET version = 2')
    const { analytics, open, warnings } = site({ database })
    await expect(analytics.ready()).rejects.toMatchObject({ code: 'SCHEMA_TOO_NEW' })
    expect(await open()).toBe(200)
    await analytics.flush()
    expect(warnings).toEqual([expect.stringContaining('Upgrade headgate')])
    expect(await rowsOf(database, 'SELECT * FROM headgate_salts')).toEqual([])
  })
})

it.skipIf(!sqlite)('reads and adds to a file of version 1', async () => {
  const database = newFile()
  await rowsOf(database, readFileSync(new URL('fixtures/analytics-1.sql', import.meta.url), 'utf8'))
  const { analytics, open, time } = site({ database })
  time.now = START + 10 * MINUTE
  await open('/next')
  await analytics.flush()
  expect(await analytics.details()).toMatchObject({
    visitors: 1,
    pageViews: 2,
    bounceRate: 0,
    pages: [{ value: '/first' }, { value: '/next' }],
  })
})

describe('Postgres', () => {
  it("uses a pool, a schema and a team's own migration", async ({ skip }) => {
    const url = (await postgres.newDatabase()) ?? skip()
    const pool = new pg.Pool({ connectionString: url })
    onTestFinished(() => pool.end())
    const { analytics, open, paths } = site({ database: pool, schema: 'stats', createTables: false })
    await expect(analytics.ready()).rejects.toMatchObject({ code: 'SCHEMA_MISSING' })
    await pool.query(`CREATE SCHEMA stats; ${analyticsSchemaSql({ schema: 'stats' })}`)
    await open('/a')
    expect(await paths()).toEqual(['/a'])
    await analytics.close()
    expect((await pool.query('SELECT path FROM stats.headgate_page_views')).rows).toEqual([{ path: '/a' }])
  })

  it('changes no verdict while it is down, and gets what waited when it is back', async ({ skip }) => {
    const database = (await postgres.newDatabase()) ?? skip()
    const { analytics, open, paths, warnings } = site({ database, maxQueue: 2 }, { limit: 3, window: '1m' })
    await analytics.ready()
    await postgres.server()?.kill('SIGINT')
    expect([await open('/a'), await open('/b'), await open('/c'), await open('/d')]).toEqual([
      200, 200, 200, 429,
    ])
    await analytics.flush()
    expect(analytics.stats()).toMatchObject({ recorded: 0, queued: 2, dropped: 1 })
    expect(warnings.join()).toMatch(/ANALYTICS_WRITE_FAILED/)
    expect(
      (await analytics.routes({ authorize: () => true })(new Request('http://app.example/summary'))).status,
    ).toBe(503)
    await postgres.server()?.restart()
    expect(await paths()).toEqual(['/a', '/b'])
  })
})
