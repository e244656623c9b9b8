import express from 'express'
import { describe, expect, it } from 'vitest'
import { type AnalyticsOptions, createAnalytics } from '../../src/insight/analytics/index.ts'
import { createMetrics } from '../../src/insight/index.ts'
import { loadSqlite } from '../../src/stores/drivers/sqlite.ts'
import { errorOf, START } from '../gate/support.ts'
import { projectRoot, runProgram } from '../support/cli.ts'
import { listen, send } from '../support/net.ts'
import { BROWSER, CHROME, IPHONE, MINUTE, newFile, rowsOf, site, sqlite } from './support.ts'

describe.skipIf(!sqlite)('page views at the gate', () => {
  const place = {
    'x-real-ip': '198.51.100.4',
    'x-vercel-ip-country': 'BR',
    'x-vercel-ip-city': 'S%C3%A3o%20Paulo',
  }

  it('keep their fields, but no query, address or cookie', async () => {
    const { visit, views } = site({}, { trustProxy: 'vercel' })
    const headers = { ...BROWSER, ...place, 'user-agent': IPHONE, referer: 'https://www.News.example/a?hush' }
    const verdict = await visit('/caf%C3%A9//menu/?token=hush', { headers })
    expect(verdict.headers.has('set-cookie')).toBe(false)
    expect(await views()).toEqual([
      {
        time: START,
        path: '/café/menu',
        referrer: 'news.example',
        browser: 'Safari',
        system: 'iOS',
        browserVersion: '17',
        systemVersion: '17',
        device: 'mobile',
        country: 'BR',
        city: 'São Paulo',
        visitor: expect.stringMatching(/^[\da-f]{16}$/),
        address: null,
      },
    ])
  })

  it("have a browser's and a system's major version, where the user agent gives one", async () => {
    const { open, analytics } = site()
    for (const agent of [
      CHROME,
      CHROME.replace('130.0.0.0', '130.0.6723.58').replace('NT 10.0', 'NT 6.1'),
      'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
      CHROME.replace('130.0', '1234567890.0'),
    ])
      await open('/', { 'user-agent': agent })
    await analytics.flush()
    const { browserVersions, systemVersions } = await analytics.details()
    expect(
      [browserVersions, systemVersions].map((rows) =>
        rows.map((row) => `${row.value}: ${row.uniqueVisitors}`),
      ),
    ).toEqual([
      ['Chrome 130: 2', 'Chrome: 1', 'Firefox 140: 1'],
      ['Windows 10: 2', 'Linux: 1', 'Windows 7: 1'],
    ])
  })

  it('take a place only from a trusted peer, and keep addresses when asked', async () => {
    const { open, views } = site(
      { keepAddresses: true },
      { trustProxy: { platform: 'vercel', peers: '192.0.2.1' } },
    )
    await open('/', place)
    await open('/', place, '192.0.2.1')
    expect(await views()).toMatchObject([
      { country: '', city: '', address: '203.0.113.7' },
      { country: 'BR', address: '198.51.100.4' },
    ])
  })

  it('are not bots, assets, prefetches, calls, refusals or excluded paths', async () => {
    const { open, visit, paths } = site(
      { exclude: '/reset/:token' },
      { rules: [{ path: '/closed', limit: { limit: 0, window: '1m' } }] },
    )
    for (const path of ['/logo.PNG', '/app.js?v=1', '/closed', '/reset/hush', '/page.html']) await open(path)
    await open('/bot', { 'user-agent': 'Mozilla/5.0 (compatible; Googlebot/2.1)' })
    await open('/nameless', { 'user-agent': '' })
    await open('/prefetch', { 'sec-purpose': 'prefetch;prerender' })
    await open('/frame', { 'sec-fetch-dest': 'iframe' })
    await open('/api', { accept: 'application/json' })
    await visit('/form', { method: 'POST', headers: BROWSER })
    expect(await paths()).toEqual(['/page.html'])
  })

  it('count once however often they are checked, and not when a later check refuses', async () => {
    const { gate, paths } = site({}, { limits: { none: { limit: 0, window: '1m' } } })
    for (const limit of [undefined, 'none']) {
      const request = new Request(`http://app.example/${limit ?? 'twice'}`, { headers: BROWSER })
      await gate.check(request, { address: '203.0.113.7' })
      await gate.check(request, { address: '203.0.113.7', limit })
    }
    expect(await paths()).toEqual(['/twice'])
  })

  it("have no referrer from the site's own hosts", async () => {
    const { open, views } = site({ hosts: 'shop.example' })
    for (const host of ['www.app.example:8443', 'shop.example', 'other.example'])
      await open('/', { referer: `https://${host}/` })
    expect((await views()).map(({ referrer }) => referrer)).toEqual(['', '', 'other.example'])
  })

  it("count a visitor once in a day of the site's time zone", async () => {
    const { open, time, analytics } = site({ timeZone: 'Asia/Kolkata' })
    for (const minute of [-120, 120]) {
      time.now = START + minute * MINUTE
      await open()
    }
    await analytics.flush()
    expect(await analytics.summary({ days: 1 })).toMatchObject({
      timeZone: 'Asia/Kolkata',
      visitors: 1,
      visits: 2,
    })
  })
})

describe.skipIf(!sqlite)('the queue', () => {
  it('drops and counts when it is full, by entries or by size', async () => {
    const { gate, open, analytics, warnings } = site({ maxQueue: 4 })
    const metrics = createMetrics({ gate, analytics })
    for (let sent = 0; sent < 6; sent++) await open()
    await analytics.flush()
    await open(`/?${'a'.repeat(3000)}`)
    await open()
    expect(analytics.stats()).toEqual({ recorded: 4, queued: 1, dropped: 3, failures: 0 })
    expect(metrics.text()).toContain('headgate_analytics_dropped_total 3\n')
    expect(warnings).toEqual([expect.stringContaining('ANALYTICS_QUEUE_FULL')])
  })

  it('is written through waitUntil', async () => {
    const work: Promise<void>[] = []
    const { open, analytics } = site({ waitUntil: (promise) => work.push(promise) })
    await open()
    await Promise.all(work)
    expect(analytics.stats()).toMatchObject({ recorded: 1, queued: 0 })
  })

  it("waits for another process's lock without stopping the event loop", async () => {
    const { open, analytics, database, paths } = site()
    await analytics.ready()
    const other = new (loadSqlite())(database.slice('sqlite:'.length))
    other.exec('BEGIN IMMEDIATE')
    await open('/a')
    const flushed = analytics.flush()
    await new Promise((resolve) => setTimeout(resolve, 100))
    expect(analytics.stats().queued).toBe(1)
    other.close()
    await flushed
    expect([analytics.stats().failures, await paths()]).toEqual([0, ['/a']])
  })

  it.each([
    ['by itself', '', 0],
    ['by SIGTERM', "setInterval(() => {}, 1000); process.kill(process.pid, 'SIGTERM')", null],
    [
      'by its own handler',
      "process.once('SIGTERM', () => analytics.close().then(() => process.exit(7))); setInterval(() => {}, 1000); process.kill(process.pid, 'SIGTERM')",
      7,
    ],
  ])('is written when the process ends %s', async (_, ending, exit) => {
    const database = newFile()
    const script = `
      import { createGate } from 'headgate'
      import { createAnalytics } from 'headgate/analytics'
      const gate = createGate({})
      const analytics = createAnalytics({ gate, database: ${JSON.stringify(database)} })
      await analytics.ready()
      await gate.check(new Request('http://app.example/last', { headers: ${JSON.stringify(BROWSER)} }), { address: '203.0.113.7' })
      ${ending}`
    const { code, stderr } = await runProgram(process.execPath, ['--input-type=module', '-e', script], {
      cwd: projectRoot,
    })
    expect(code, stderr).toBe(exit)
    expect(await rowsOf(database, 'SELECT path FROM headgate_page_views')).toEqual([{ path: '/last' }])
  })

  it.each([
    [{ database: 'mysql://u:hush@db/app' }, /^database must be sqlite:FILE/],
    [{ database: 'postgres://u:hush@db:port/app' }, /^database is not a valid/],
    [{ retention: 90 }, /^retention must be a duration/],
    [{ timeZone: 'Mars/Olympus' }, /^timeZone must be/],
    [{ record: 'gate' }, /needs a gate/],
    [{ keepAdresses: true }, /Did you mean keepAddresses/],
  ])('is not made for %j', (options, message) => {
    const error = errorOf(() => createAnalytics(options as AnalyticsOptions))
    expect(error.message).toMatch(message)
    expect(error.message).not.toContain('hush')
  })
})

describe.skipIf(!sqlite)('the beacon', () => {
  const from = { address: '203.0.113.7' }
  const beacon = (body: string, headers = {}) =>
    new Request('http://app.example/_headgate/beacon', {
      method: 'POST',
      body,
      headers: { 'user-agent': CHROME, ...headers },
    })

  it('adds client-side navigation to the same visit, and leaves a first load to the gate', async () => {
    const { gate, open, analytics, paths } = site()
    await open('/a')
    await analytics.beacon(beacon('{"path":"/a","first":true}'), from)
    const mounted = gate.protect((request: Request, _: object) => analytics.beacon(request))
    expect((await mounted(beacon('{"path":"/b"}'), from)).status).toBe(204)
    expect(await paths()).toEqual(['/a', '/b'])
    expect(await analytics.summary()).toMatchObject({ visitors: 1, visits: 1 })
  })

  it("records first loads itself with record: 'beacon'", async () => {
    const { open, analytics, views } = site({ record: 'beacon' })
    await open('/a')
    await analytics.beacon(
      beacon('{"path":"/a\\ud800","first":true,"referrer":"https://news.example"}'),
      from,
    )
    expect(await views()).toMatchObject([{ path: '/a\ufffd', referrer: 'news.example' }])
  })

  it('is size-checked, shape-checked and limited', async () => {
    const { analytics, paths } = site()
    const statusOf = async (request: Request) => (await analytics.beacon(request, from)).status
    expect(await statusOf(beacon(`{"path":"/${'a'.repeat(4096)}"}`))).toBe(413)
    const wrong = [
      '',
      'null',
      '{"path":1}',
      '{"path":"a"}',
      `{"path":"/","a":${'['.repeat(70)}${']'.repeat(70)}}`,
    ]
    for (const body of wrong) expect(await statusOf(beacon(body))).toBe(400)
    expect(await statusOf(beacon('{"path":"/"}', { 'sec-fetch-site': 'cross-site' }))).toBe(403)
    expect(await statusOf(new Request('http://app.example/'))).toBe(405)
    const statuses = []
    for (let sent = 0; sent < 120; sent++) statuses.push(await statusOf(beacon('{"path":"/logo.png"}')))
    expect(statuses.indexOf(429)).toBe(114)
    expect(await paths()).toEqual([])
  })

  it('works in Express, behind a body parser or not', async () => {
    const { analytics, paths } = site()
    const origin = await listen(express().use(express.json()).post('/beacon', analytics.nodeBeacon))
    const post = async (body: string, headers = {}) =>
      (await send(origin, '/beacon', { method: 'POST', body, headers: { 'user-agent': CHROME, ...headers } }))
        .status
    expect(await post('{"path":"/raw"}')).toBe(204)
    expect(await post('{"path":"/parsed"}', { 'content-type': 'application/json' })).toBe(204)
    expect(await post('a'.repeat(5000), { 'transfer-encoding': 'chunked' })).toBe(413)
    expect(await paths()).toEqual(['/raw', '/parsed'])
  })
})
