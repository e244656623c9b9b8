import { pathToFileURL } from 'node:url'
import { build } from 'esbuild'
import express from 'express'
import { memoryStore } from 'headgate'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { until } from '../proxy/support.ts'
import { projectRoot, scratchFolder } from '../support/cli.ts'
import { listen, send } from '../support/net.ts'
import { provideSqlite } from '../support/sqlite.ts'
import { BEARER, BROWSER, POLICY, watchedGate } from './support.ts'

const sqlite = await provideSqlite()
const [ANN, BOB] = ['203.0.113.1', '203.0.113.2']

afterEach(() => void vi.useRealTimers())

describe('/api/live', () => {
  it('gives traffic, pressure, shadow results, clients and events', async () => {
    const { visit, read, ask } = watchedGate()
    await visit(ANN, '/api/items', 5)
    await visit(BOB, '/', 7)
    await visit(BOB, '/login', 2)
    const live = await read('/api/live')
    expect(live).toMatchObject({ requests: 14, allowed: 10, refused: { limit: 3, banned: 1 }, bans: 1 })
    expect(live.limits).toMatchObject([
      { name: 'api', allowance: '2 per hour, by ip', allowed: 2, refused: 3, usage: [0, 1, 0, 0, 4] },
      { name: 'login', bans: 1 },
      { name: 'trial', shadow: true, wouldRefuse: 1, wouldRefuseMost: [{ key: ANN, count: 1 }] },
    ])
    expect(live.busiest).toEqual([
      { client: BOB, requests: 9, refused: 1 },
      { client: ANN, requests: 5, refused: 3 },
    ])
    expect(live.mostRefused.map(({ client }) => client)).toEqual([ANN, BOB])
    expect(live.events).toContainEqual(expect.objectContaining({ type: 'refused', client: ANN, count: 3 }))
    expect(await (await ask('/metrics')).text()).toContain('\nheadgate_requests_total 14\n')
  })

  it('puts each request in the step of its own time, though nobody is looking', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: 1_800_000_000_000 })
    const { visit, read } = watchedGate()
    await visit(ANN, '/api/items', 3)
    vi.advanceTimersByTime(10_000)
    await visit(BOB, '/')
    vi.advanceTimersByTime(4000)
    const { timeline } = await read('/api/live')
    expect(timeline.allowed.slice(-8)).toEqual([2, 0, 0, 0, 0, 1, 0, 0])
    expect(timeline.refused.slice(-8)).toEqual([1, 0, 0, 0, 0, 0, 0, 0])
    const seenIn = async (range: string) => (await read(`/api/live?range=${range}`)).busiest.length
    vi.advanceTimersByTime(110_000)
    expect([await seenIn('2m'), await seenIn('1h')]).toEqual([1, 2])
    vi.advanceTimersByTime(3_600_000)
    expect([await seenIn('1h'), await seenIn('24h')]).toEqual([0, 2])
  })

  it('keeps the heavy client, the ban and every count through a flood from 6,000 addresses', async () => {
    vi.useFakeTimers({ toFake: ['Date'] })
    const { gate, visit, read } = watchedGate({ limit: 0, window: '1m' })
    await gate.ban(BOB, '1h')
    for (let index = 0; index < 6000; index++) {
      if (index % 30 === 0) await visit(ANN, '/')
      await visit(`198.18.${index >> 8}.${index & 255}`, '/')
    }
    const { requests, mostRefused, events } = await read('/api/live?range=1h')
    expect([requests, mostRefused.length, mostRefused[0].client]).toEqual([6200, 10, ANN])
    expect(mostRefused[0].refused).toBeGreaterThan(150)
    expect(mostRefused[0].refused).toBeLessThanOrEqual(200)
    expect(events).toHaveLength(101)
    expect(events.at(-1)).toMatchObject({ type: 'ban', key: BOB })
  })

  it('counts a request once, however often it is checked', async () => {
    const { gate, read } = watchedGate()
    const request = new Request('http://shop.example/')
    await gate.check(request, { address: ANN })
    await gate.check(request, { address: ANN, limit: 'api' })
    expect((await read('/api/live')).busiest).toEqual([{ client: ANN, requests: 1, refused: 0 }])
  })

  it("shows a store's outage and its end, without the error's message, and lists bans only when asked", async () => {
    const memory = memoryStore()
    let tell = (_: object) => {}
    const bans = vi.fn(() => Promise.reject(new Error('It does not answer.')))
    const watch = (listener: typeof tell) => {
      tell = listener
      return () => {}
    }
    const store = { shared: true, decide: memory.decide.bind(memory), clear() {}, bans, watch }
    const { ask, read } = watchedGate({ ...POLICY, store })
    tell({ type: 'store-down', store: 'redis://cache', error: new TypeError('password hunter2') })
    const live = await read('/api/live')
    expect(live.health).toMatchObject([{ name: 'redis://cache', up: false }])
    expect(live.events).toMatchObject([{ type: 'store-down', error: 'TypeError' }])
    expect(bans).not.toHaveBeenCalled()
    expect((await ask('/api/bans')).status).toBe(503)
    tell({ type: 'store-up', store: 'redis://cache', downMs: 5 })
    expect((await read('/api/live')).health).toMatchObject([{ name: 'redis://cache', up: true }])
  })
})

describe('/api/bans', () => {
  it('bans, lists, searches and unbans', async () => {
    const { visit, ask, post, read } = watchedGate()
    await post('/api/bans', { client: ANN, duration: 'forever' })
    await post('/api/bans', { client: BOB, duration: '1h', limit: 'api' })
    expect(
      [await visit(ANN, '/'), await visit(BOB, '/'), await visit(BOB, '/api/x')].map((s) => s === 200),
    ).toEqual([false, true, false])
    expect(await read('/api/bans')).toEqual({
      total: 2,
      bans: [
        { key: ANN, limit: null, remainingMs: null, endsAt: null, actor: 'admin token' },
        {
          key: BOB,
          limit: 'api',
          remainingMs: expect.any(Number),
          endsAt: expect.any(Number),
          actor: 'admin token',
        },
      ],
    })
    expect((await read('/api/bans?search=113.2')).total).toBe(1)
    const unban = async () => (await ask(`/api/bans?client=${ANN}`, { method: 'DELETE' })).json()
    expect([await unban(), await unban(), await visit(ANN, '/')]).toEqual([
      { lifted: true },
      { lifted: false },
      200,
    ])
  })

  it('lists at most 1,000', async () => {
    const { gate, read } = watchedGate()
    for (let index = 0; index < 1005; index++) await gate.ban(`198.18.${index >> 8}.${index & 255}`, '1h')
    const { total, bans } = await read('/api/bans')
    expect([total, bans.length]).toEqual([1005, 1000])
  })
})

it('/api/explain answers from the live counts, and charges nothing', async () => {
  const { visit, post, read } = watchedGate()
  const verdict = async () =>
    (await (await post('/api/explain', { url: '/api/x', address: ANN })).json()).verdict
  await visit(ANN, '/api/x')
  expect([(await verdict()).allowed, (await verdict()).allowed, await visit(ANN, '/api/x')]).toEqual([
    true,
    true,
    200,
  ])
  expect(await verdict()).toMatchObject({ status: 429, limit: 'api' })
  expect((await read('/api/live')).requests).toBe(2)
})

it.skipIf(!sqlite)('/api/analytics gives JSON and CSV, and 400 for days=abc', async () => {
  const { analytics, visit, ask, read } = watchedGate(POLICY, { withAnalytics: true })
  await visit(ANN, '/prices', 2, BROWSER)
  await analytics?.flush()
  expect(await read('/api/analytics/summary?days=2')).toMatchObject({ visitors: 1, pageViews: 2 })
  expect(await (await ask('/api/analytics/details.csv')).text()).toContain('/prices')
  expect((await ask('/api/analytics/summary?days=abc')).status).toBe(400)
})

describe('bad input', () => {
  it.each([
    ['/api/bans', '', 400, /body/],
    ['/api/bans', '{', 400, /JSON/],
    ['/api/bans', '[]', 400, /body/],
    ['/api/bans', 'null', 400, /body/],
    ['/api/bans', { client: ANN }, 400, /duration/],
    ['/api/bans', { client: 7, duration: '1h' }, 400, /client/],
    ['/api/bans', { client: '10.0.0.0/8', duration: '1h' }, 409, /very wide range/],
    ['/api/bans', { client: 'bob', duration: '1h' }, 400, /one address/],
    ['/api/bans', { client: ANN, duration: '-1h' }, 400, /duration/],
    ['/api/bans', { client: ANN, duration: '1h', limit: 'apy' }, 400, /api/],
    ['/api/bans', { client: ANN, duration: '1h', limit: {} }, 400, /limit/],
    ['/api/bans', { client: ANN, duration: '1h', why: '' }, 400, /why/],
    ['/api/bans', { client: 'x'.repeat(20_000), duration: '1h' }, 413, /16384/],
    ['/api/explain', {}, 400, /url/],
    ['/api/explain', { url: 'admin' }, 400, /url/],
    ['/api/explain', { url: '/', address: 'here' }, 400, /address/],
    ['/api/explain', { url: '/', headers: { 'a b': 'c' } }, 400, /header/],
    ['/api/explain', { url: '/', user: 'root' }, 400, /user/],
    ['/api/explain', { url: '/', user: {} }, 400, /user\.id/],
    ['/api/live', {}, 405, /GET/],
  ])('case %#, posted to %s, is refused with its cause', async (path, body, status, cause) => {
    const { gate, post } = watchedGate()
    expect(await (await post(path, body)).json()).toMatchObject({
      status,
      detail: expect.stringMatching(cause),
    })
    expect(await gate.bans()).toEqual([])
  })

  it('is refused in a query, a path or a content type', async () => {
    const { ask, post } = watchedGate()
    const answers = await Promise.all([
      ask('/api/live?range=constructor'),
      ask('/api/bans', { method: 'DELETE' }),
      post('/api/bans', { client: ANN, duration: '1h' }, { 'content-type': 'text/plain' }),
      ask('/constructor'),
      ask('/api/analytics/summary'),
    ])
    expect(answers.map(({ status }) => status)).toEqual([400, 400, 400, 404, 404])
  })
})

describe('mounted', () => {
  it.each([true, false])('in Express, with a body parser: %s', async (parses) => {
    const { gate, dashboard } = watchedGate(POLICY, { basePath: '/ops' })
    const app = express()
    if (parses) app.use(express.json())
    const origin = await listen(app.use('/ops', dashboard.node))
    const headers = { ...BEARER, 'content-type': 'application/json' }
    const ban = (client: string) =>
      send(origin, '/ops/api/bans', {
        method: 'POST',
        headers,
        body: JSON.stringify({ client, duration: '1h' }),
      })
    expect([(await ban(ANN)).status, (await ban('x'.repeat(20_000))).status]).toEqual([200, 413])
    expect(await gate.bans()).toMatchObject([{ key: ANN }])
    expect((await send(origin, '/ops')).body).toContain('<title>headgate</title>')
  })

  it('in Node, it streams an export, and stops reading it when the client leaves', async () => {
    const cancel = vi.fn()
    const endless = new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(65_536)), cancel })
    const analytics = { routes: () => async () => new Response(endless), stats: () => ({}) }
    const origin = await listen(watchedGate(POLICY, { analytics }).dashboard.node)
    const reader = (await fetch(`${origin}/api/analytics/views.csv`, { headers: BEARER })).body.getReader()
    expect((await reader.read()).done).toBe(false)
    await reader.cancel()
    await until(() => expect(cancel).toHaveBeenCalled())
  })

  it('in a bundle for the edge, it serves its whole page with no file beside it', async () => {
    const contents = `import { createGate } from 'headgate'; import { createDashboard } from 'headgate/dashboard'
      export default createDashboard({ gate: createGate({ limit: 1, window: '1m' }), authorize: () => true })`
    const outfile = `${scratchFolder()}/app.mjs`
    await build({
      stdin: { contents, resolveDir: projectRoot },
      bundle: true,
      format: 'esm',
      platform: 'browser',
      outfile,
    })
    const { default: bundled } = await import(pathToFileURL(outfile).href)
    const pageOf = async ({ fetch }) => (await fetch(new Request('http://app.example/'))).text()
    expect(await pageOf(bundled)).toBe(await pageOf(watchedGate(POLICY, { authorize: () => true }).dashboard))
  })
})
