import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { START } from '../gate/support.ts'
import { startProxy } from '../proxy/support.ts'
import { hasSampleLogs, sampleLogs } from '../replay/support.ts'
import { listen, send } from '../support/net.ts'
import { seededRandom } from '../support/random.ts'
import { countPlainly, type PlainView, readPlainly } from './plain-count.ts'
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
const ALL = { limit: 1000 }
const logged = hasSampleLogs ? readPlainly(join(sampleLogs, 'nginx-combined-2013.log'), 'blog.fens.me') : []

describe.each(['SQLite', 'Postgres'])('visitors in %s', (kind) => {
  const newDatabase = async (skip: () => never) =>
    (kind === 'SQLite' ? sqlite && newFile() : await postgres.newDatabase()) || skip()

  it('are the same in whatever order page views are written, also around midnight', async ({ skip }) => {
    const { int, pick, next } = seededRandom(kind.length)
    const views = Array.from({ length: 900 }, (_, index) => {
      const person = int(1, 90)
      return {
        address: `203.0.113.${person}`,
        agent: person % 3 ? CHROME : IPHONE,
        time: START + int(-130, 130) * MINUTE + (person % 2) * index,
        path: pick(['/', '/a', '/b', '/c']),
        site: pick(['', '', 'news.example', 'search.example']),
      }
    })
      .filter(
        (view, index, all) =>
          all.findIndex((each) => each.address + each.time === view.address + view.time) === index,
      )
      .sort((a, b) => a.time - b.time)
    const shuffled = views.map((view) => ({ view, place: next() })).sort((a, b) => a.place - b.place)
    const results = []
    for (const [order, size] of [
      [views, 1000],
      [shuffled.map(({ view }) => view), 60],
    ] as const) {
      const server = site({ database: await newDatabase(skip) })
      // The clock runs backwards here, and must not start a sweep.
      server.time.now = START - DAY / 2
      await server.analytics.ready()
      for (let start = 0; start < order.length; start += size)
        await record(server, order.slice(start, start + size), START - DAY / 2)
      const queries = [{ days: 2 }, { days: 1 }, { days: 1, timeZone: 'Atlantic/Azores' }]
      results.push(
        await Promise.all(queries.map((query) => server.analytics.details({ ...query, to: '2027-01-01' }))),
      )
    }
    expect(results[0][0]).toMatchObject(countPlainly(views))
    expect(results[1]).toEqual(results[0])
  })

  it('leave no count below zero where a late page view meets a trimmed list', async ({ skip }) => {
    const server = site({ database: await newDatabase(skip) })
    const view = (time: number, path: string, address = '203.0.113.7') => ({
      time,
      path,
      address,
      agent: CHROME,
      site: '',
    })
    const flood = Array.from({ length: 300 }, (_, index) => view(START + index, `/${index}`, '203.0.113.8'))
    await record(server, [...flood, view(START + 2000, '/rare'), view(START + 20 * MINUTE, '/0')])
    await record(server, [view(START + 1000, '/0')])
    const wrong = 'SELECT * FROM headgate_rankings WHERE page_views < 1 OR visits < 0 OR visitors < 0'
    expect(await rowsOf(server.database, wrong)).toEqual([])
    expect(await server.analytics.details({ limit: 1 })).toMatchObject({
      visits: 2,
      pages: [{ value: '/0', visits: 2, uniqueVisitors: 2 }],
    })
  })

  it.skipIf(!hasSampleLogs)(
    'equal an independent count of a real log that two servers write in turn',
    async ({ skip }) => {
      const database = await newDatabase(skip)
      const servers = [site({ database }), site({ database })]
      // A log's second may hold several page views of one person, which a server's clock tells apart.
      const views = logged.map((view, index) => ({
        ...view,
        time: view.time + index - logged.findIndex(({ time }) => time === view.time),
      }))
      for (let start = 0; start < views.length; start += 60) {
        const some = views.slice(start, start + 60)
        for (const turn of [1, 0])
          await record(
            servers[turn],
            some.filter((_, index) => index % 2 === turn),
            some[0].time,
          )
      }
      const details = await servers[0].analytics.details({ ...ALL, from: '2013-09-18', to: '2013-09-19' })
      expect(details).toMatchObject(countPlainly(views, 0, 1000))
    },
  )

  it.for(['1', '2'])('are counted for each page by a proxy with %s worker(s)', async (workers, { skip }) => {
    const database = await newDatabase(skip)
    // It is about noon there, so the day does not end during the test.
    const hours = new Date().getUTCHours() - 12
    const timeZone = `Etc/GMT${hours < 0 ? '' : '+'}${hours}`
    const upstream = await listen((_, response) => response.end())
    const proxy = { upstreams: [upstream], analytics: { database, timeZone } }
    const { origin, stop, says } = await startProxy({ trustProxy: 1, proxy }, '--workers', workers)
    if (workers === '2') await says(/Worker \d+ is ready/, 2)
    const open = async ({ address, agent, path, site }: Omit<PlainView, 'time'>) => {
      const referer = site && `https://${site}/`
      const headers = { ...BROWSER, 'user-agent': agent, 'x-forwarded-for': address, referer }
      expect((await send(origin, encodeURI(path), { headers })).status).toBe(200)
    }
    const people = Array.from({ length: 40 }, (_, index) => ({
      address: `203.0.113.${index + 1}`,
      agent: CHROME,
    }))
    for (const person of people) await open({ ...person, path: '/landing', site: 'search.example' })
    // One more connection, so that each person's second page goes to the other worker.
    await send(origin, '/')
    for (const person of people) await open({ ...person, path: '/second', site: '' })
    for (let start = 0; start < logged.length; start += 20)
      await Promise.all(logged.slice(start, start + 20).map(open))
    expect(await stop('SIGTERM')).toBe(0)

    const reader = site({ database, timeZone })
    reader.time.now = Date.now()
    const { pages, referrers } = await reader.analytics.details(ALL)
    expect(pages).toContainEqual({
      value: '/landing',
      pageViews: 40,
      visits: 40,
      visitors: 40,
      uniqueVisitors: 40,
    })
    expect(pages).toContainEqual({
      value: '/second',
      pageViews: 40,
      visits: 0,
      visitors: 0,
      uniqueVisitors: 40,
    })
    expect(referrers).toContainEqual(
      expect.objectContaining({ value: 'search.example', visits: 40, visitors: 40 }),
    )
    const expected = countPlainly(
      logged.map((view) => ({ ...view, time: START })),
      0,
      1000,
    ).pages
    expect(pages.filter(({ value }) => value !== '/landing' && value !== '/second')).toMatchObject(
      expected.map(({ value, pageViews, uniqueVisitors }) => ({ value, pageViews, uniqueVisitors })),
    )
  })
})
