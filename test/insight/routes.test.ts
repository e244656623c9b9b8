import { describe, expect, it } from 'vitest'
import { importViews } from '../../src/insight/analytics/import.ts'
import { errorOf, START } from '../gate/support.ts'
import { CHROME, DAY, MINUTE, site, sqlite } from './support.ts'

function routed() {
  const tested = site({}, { trustProxy: 'vercel' })
  const routes = tested.analytics.routes({ authorize: () => true })
  return {
    ...tested,
    get: (path: string, method = 'GET') =>
      routes(new Request(`http://app.example/stats/${path}`, { method })),
  }
}

describe.skipIf(!sqlite)('the analytics routes', () => {
  it('give the queries as JSON', async () => {
    const { open, analytics, get } = routed()
    await open('/a', { referer: 'https://news.example/', 'x-vercel-ip-country': 'FR' })
    await open('/b')
    await open('/b')
    await analytics.flush()
    const summary = await (await get('summary?days=30&timeZone=America/New_York')).json()
    expect(summary).toMatchObject({
      from: '2026-12-02',
      to: '2026-12-31',
      visitors: 1,
      pageViews: 3,
      bounceRate: 0,
    })
    expect(await (await get('details?limit=1')).json()).toMatchObject({
      pages: [{ value: '/b', pageViews: 2, visits: 0, visitors: 0 }],
      referrers: [{ value: 'news.example', pageViews: 1, visits: 1, visitors: 1 }],
      countries: [{ value: 'FR' }],
      browsers: [{ value: 'Chrome', pageViews: 3, visitors: 1 }],
      systems: [{ value: 'Windows' }],
      devices: [{ value: 'desktop' }],
    })
    expect(await (await get('views?limit=1')).json()).toMatchObject([{ path: '/b' }])
  })

  it('write CSV in which formulas and quotes stay text', async () => {
    const { open, analytics, get } = routed()
    await open('/a,%22b%22%3B=1', { 'x-vercel-ip-city': '%3Dcmd()', referer: 'https://-2.example/' })
    await analytics.flush()
    const response = await get('details.csv')
    expect(response.headers.get('content-type')).toBe('text/csv; charset=utf-8')
    expect((await response.text()).split('\r\n').slice(0, 4)).toEqual([
      'list,value,pageViews,visits,visitors',
      `pages,"/a,""b"";'=1",1,1,1`,
      "referrers,'-2.example,1,1,1",
      "cities,'=cmd(),1,1,1",
    ])
    expect(await (await get('summary.csv?days=1')).text()).toBe(
      'date,visitors,visits,pageViews,bounceRate\r\n2027-01-01,1,1,1,1\r\n',
    )
  })

  it('add the newer columns and lists to a CSV file only when asked', async () => {
    const { open, analytics, get } = routed()
    for (const path of ['/a', '/b']) await open(path)
    await analytics.flush()
    const text = async (path: string) => (await get(path)).text()
    expect(await text('details.csv')).not.toMatch(/Versions|direct/)
    expect((await text('details.csv?columns=all')).split('\r\n')).toEqual(
      expect.arrayContaining([
        'list,value,pageViews,visits,visitors,uniqueVisitors',
        'pages,/b,1,0,0,1',
        'browserVersions,"Chrome 130",2,1,1,1',
        'direct,,1,1,1,1',
      ]),
    )
    expect(await text('views.csv?columns=all')).toMatch(/,browserVersion,systemVersion\r\n.*,130,10\r\n/)
    expect(await text('series.csv?list=pages&value=/b&days=1')).toBe(
      'date,pageViews,visits,visitors,uniqueVisitors\r\n2027-01-01,1,0,0,1\r\n',
    )
    const wrong = [
      'details.csv?columns=some',
      'series?value=/a',
      'series?list=pages',
      'series?list=pages&value=%00',
    ]
    for (const path of wrong) expect((await get(path)).status, path).toBe(400)
  })

  it('give the period before, up to the same time of day while this one runs', async () => {
    const { open, time, analytics, get } = routed()
    for (const hours of [-72, -47, -23, -2, 1]) {
      time.now = START + hours * 60 * MINUTE
      await open()
    }
    await analytics.flush()
    const before = async (query: string) => (await get(`summary?previous=true&${query}`)).json()
    expect(await before('days=1')).toMatchObject({ from: '2026-12-31', to: '2026-12-31', pageViews: 1 })
    expect(await before('days=2')).toMatchObject({ from: '2026-12-29', to: '2026-12-30', pageViews: 2 })
    time.now += DAY
    expect(await before('from=2027-01-01&to=2027-01-01')).toMatchObject({ to: '2026-12-31', pageViews: 2 })
  })

  it('export every page view once, also where many share a time', async () => {
    const { database, get } = routed()
    const hit = { time: START, address: '203.0.113.7', userAgent: CHROME }
    await importViews(
      Array.from({ length: 2000 }, (_, index) => ({ ...hit, target: `/${index}` })),
      { database },
    )
    const lines = (await (await get('views.csv')).text()).trimEnd().split('\r\n')
    expect([lines.length, new Set(lines).size]).toEqual([2001, 2001])
    expect(lines[1]).toMatch(/^2027-01-01T00:00:00.000Z,\/1999,,Chrome,Windows,desktop,,,[\da-f]{16},$/)
  })

  it.each([
    'days=abc',
    'days=',
    'days=0',
    'days=-1',
    'days=1.5',
    'days=367',
    'limit=1e3',
    'to=2027-02-30',
    'timeZone=Mars',
    'timeZone=',
    'from=2027-01-02',
    'from=yesterday',
    'from=2026-01-01&days=3',
    'from=1970-01-01&to=2999-01-01',
    'previous=1',
  ])('answer %s with 400', async (query) => {
    const { get } = routed()
    for (const route of ['summary', 'details.csv', 'views.csv']) {
      const response = await get(`${route}?${query}`)
      expect(await response.json()).toMatchObject({
        status: 400,
        detail: expect.stringContaining(query.split('=')[0]),
      })
      expect(response.status).toBe(400)
    }
  })

  it('are closed unless authorize says true', async () => {
    const { analytics, get } = routed()
    expect(errorOf(() => analytics.routes({} as never)).message).toMatch(/^authorize must be a function/)
    const closed = analytics.routes({ authorize: () => 'yes' as never })
    expect((await closed(new Request('http://app.example/summary'))).status).toBe(401)
    expect([(await get('constructor')).status, (await get('summary', 'POST')).status]).toEqual([404, 405])
  })
})
