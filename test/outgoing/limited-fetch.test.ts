import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { createLimiter } from '../../src/index.ts'
import { limitedFetch } from '../../src/outgoing/index.ts'
import { errorOf } from '../gate/support.ts'
import { testStore } from '../stores/shared/backend.ts'

const START = Date.UTC(2027, 0, 1)
const URL_A = 'https://a.test/orders'

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'], now: START }))
afterEach(() => {
  vi.useRealTimers()
  vi.unstubAllGlobals()
})

const refusal = (headers = { 'retry-after': '2' } as object, status = 429) =>
  new Response('slow down', { status, headers: headers as HeadersInit })

/** The API answers with `script` in turn, and then with 200. */
function setUp(script: Response[] = [], options = {}, limits: object = { limit: 100, window: '1h' }) {
  const limiter = createLimiter(limits)
  const times: number[] = []
  const sent: Request[] = []
  async function fetch(input, init) {
    times.push(Date.now() - START)
    sent.push(new Request(input, init))
    return script.shift() ?? new Response('ok')
  }
  return { limiter, times, sent, call: limitedFetch(limiter, { fetch, ...options }) }
}

async function statusesOf(...calls: Promise<Response>[]) {
  const all = Promise.all(calls)
  await vi.runAllTimersAsync()
  return (await all).map(({ status }) => status)
}

test('calls wait their turn in order, and each host has its own budget', async () => {
  const { call, times, sent } = setUp([], {}, { limit: 2, window: '1s' })
  const url = new URL(URL_A)
  const calls = [1, 2, 3, 4, 5].map((page) => {
    url.search = `${page}`
    return call(url)
  })
  await statusesOf(...calls, call('https://b.test/?b'))
  const seen = sent.map(({ url }, at) => `${url.at(-1)} at ${times[at]}`)
  expect(seen.sort()).toEqual(['1 at 0', '2 at 0', '3 at 1000', '4 at 1000', '5 at 2000', 'b at 0'])
})

test('key and cost may be functions, which can read the body and leave it whole', async () => {
  const { call, limiter, sent } = setUp([], {
    key: async (request) => (await request.json()).model,
    cost: async (request) => (await request.json()).tokens,
  })
  const init = { method: 'POST', body: '{"model":"m","tokens":30}' }
  await call(URL_A, init)
  await call(new Request(URL_A, init))
  expect((await limiter.peek('m')).remaining).toBe(40)
  expect(await Promise.all(sent.map((request) => request.text()))).toEqual([init.body, init.body])
})

describe('after a refusal', () => {
  test.each([429, 503])('a %i pauses the call itself and those that wait behind it', async (status) => {
    const script = [refusal({ 'retry-after': '5' }, status)]
    const { call, times } = setUp(script, {}, { limit: 1, window: '1s' })
    expect(await statusesOf(call(URL_A), call(URL_A))).toEqual([200, 200])
    expect(times).toEqual([0, 5000, 6000])
  })

  test('of two Retry-After headers, the longer stands', async () => {
    const { call, times } = setUp([refusal({ 'retry-after': '7, 3' })])
    await statusesOf(call(URL_A))
    expect(times).toEqual([0, 7000])
  })

  test('another failure pauses nobody', async () => {
    const { call, limiter } = setUp([refusal(undefined, 500)])
    expect([(await call(URL_A)).status, await limiter.bans()]).toEqual([500, []])
  })

  test('a senseless wait backs off, each attempt is charged, and the last response is returned whole', async () => {
    const { call, times, limiter } = setUp(['-1', 'soon', ''].map((text) => refusal({ 'retry-after': text })))
    const response = call(URL_A)
    expect([await statusesOf(response), await (await response).text()]).toEqual([[429], 'slow down'])
    expect(times).toEqual([0, 1000, 3000])
    expect(await limiter.bans()).toEqual([{ key: 'a.test', remainingMs: 4000 }])
    expect((await limiter.usage('a.test'))[0].used).toBe(3)
  })

  test.each([
    [{}, 300_000],
    [{ maxPause: '10s' }, 10_000],
  ])('a huge wait is capped and the call is not repeated: %j', async (options, remainingMs) => {
    const { call, limiter } = setUp([refusal({ 'retry-after': '9'.repeat(30) })], options)
    expect((await call(URL_A)).status).toBe(429)
    expect(await limiter.bans()).toEqual([{ key: 'a.test', remainingMs }])
  })

  test('the pause holds while the store is down', async () => {
    const { store, server } = testStore()
    server.mode = 'failing'
    vi.useRealTimers()
    const limits = { store, name: 'api', limit: 9, window: '1h', onStoreFailure: 'allow' }
    const { call, times } = setUp([refusal({ 'retry-after-ms': '100' })], {}, limits)
    expect((await call(URL_A)).status).toBe(200)
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(100)
    await store.close()
  })

  const stream = () => ({ method: 'PUT', body: new Blob(['x']).stream(), duplex: 'half' })
  test.each([
    ['a DELETE', { method: 'delete' }, {}, 200],
    ['a PUT', { method: 'PUT', body: new Uint8Array([120]) }, {}, 200],
    [
      'a POST with an idempotency key',
      { method: 'POST', body: 'x', headers: { 'Idempotency-Key': '1' } },
      {},
      200,
    ],
    ['a POST in retryMethods', { method: 'POST', body: 'x' }, { retryMethods: ['post'] }, 200],
    ['a POST', { method: 'POST', body: 'x' }, {}, 429],
    ['a PATCH', { method: 'PATCH', body: 'x' }, {}, 429],
    ['a stream', stream(), { cost: () => 1 }, 429],
    ['a GET with retries: 0', {}, { retries: 0 }, 429],
  ])('%s ends as it should, and pauses the key', async (_, init: RequestInit, options, status) => {
    const { call, times, sent } = setUp([refusal()], options)
    expect(await statusesOf(call(URL_A, init))).toEqual([status])
    expect(await sent.at(-1).text()).toBe(init.body ? 'x' : '')
    await statusesOf(call(URL_A))
    expect(times).toEqual(status === 200 ? [0, 2000, 2000] : [0, 2000])
  })

  test("a Request's body is sent again", async () => {
    const { call, sent } = setUp([refusal(), refusal()])
    await statusesOf(call(new Request(URL_A, { method: 'PUT', body: 'x', headers: { a: 'b' } })))
    const seen = await Promise.all(sent.map(async (each) => (await each.text()) + each.headers.get('a')))
    expect(seen).toEqual(['xb', 'xb', 'xb'])
  })

  test('x-should-retry: false is obeyed', async () => {
    expect((await setUp([refusal({ 'x-should-retry': 'false' })]).call(URL_A)).status).toBe(429)
  })
})

describe('an aborted call', () => {
  test.each(['sliding-log', 'leaky-bucket'])('is not sent and not charged under %s', async (algorithm) => {
    const { call, times } = setUp([], {}, { algorithm, limit: 1, window: '1s' })
    const controller = new AbortController()
    const { signal } = controller
    await expect(call(URL_A, { signal: AbortSignal.abort('early') })).rejects.toBe('early')
    await call(URL_A)
    const aborted = Promise.allSettled([call(URL_A, { signal }), call(new Request(URL_A, { signal }))])
    await vi.advanceTimersByTimeAsync(500)
    controller.abort('late')
    expect(await aborted).toMatchObject([{ reason: 'late' }, { reason: 'late' }])
    await statusesOf(call(URL_A))
    expect(times).toEqual([0, 1000])
  })

  test('does not wait for its cost function', async () => {
    const { call } = setUp([], { cost: () => new Promise(() => {}) })
    const controller = new AbortController()
    const aborted = call(URL_A, { signal: controller.signal }).catch((reason) => reason)
    await vi.advanceTimersByTimeAsync(500)
    controller.abort('enough')
    expect(await aborted).toBe('enough')
  })

  test('leaves a pause at once', async () => {
    const { call, limiter } = setUp([refusal()])
    const controller = new AbortController()
    const aborted = call(URL_A, { signal: controller.signal }).catch((reason) => reason)
    await vi.advanceTimersByTimeAsync(500)
    controller.abort('enough')
    expect([await aborted, (await limiter.usage('a.test'))[0].used]).toEqual(['enough', 1])
  })
})

describe('under a concurrency limit', () => {
  const limits = { algorithm: 'concurrency', limit: 1, window: '1h' }

  test.each(['close', 'error', 'cancel'])('a call holds its place until its body ends: %s', async (end) => {
    let source: ReadableStreamDefaultController
    const body = new ReadableStream({ start: (controller) => (source = controller) })
    const { call, times } = setUp([new Response(body)], {}, limits)
    const first = await call(URL_A)
    const rest = Promise.all([call(URL_A), call(URL_A)])
    await vi.advanceTimersByTimeAsync(700)
    if (end === 'cancel') await first.body.cancel()
    else source[end]()
    await rest
    expect(times).toEqual([0, 700, 700])
  })

  test('a response and its clone keep their URL', async () => {
    const { call } = setUp([Object.defineProperty(new Response('ok'), 'url', { value: URL_A })], {}, limits)
    const response = await call(URL_A)
    const clone = response.clone()
    expect([response.url, clone.url, await clone.text(), await response.text()]).toEqual([
      URL_A,
      URL_A,
      'ok',
      'ok',
    ])
  })

  test('a call that fails frees its place', async () => {
    const { call, limiter } = setUp([], { fetch: () => Promise.reject(new TypeError('no route')) }, limits)
    await expect(call(URL_A)).rejects.toThrow('no route')
    expect((await limiter.peek('a.test')).remaining).toBe(1)
  })
})

test('it can take the place of the global fetch', async () => {
  vi.stubGlobal('fetch', async () => new Response('ok'))
  vi.stubGlobal('fetch', limitedFetch(createLimiter({ limit: 1, window: '1s' })))
  expect(await (await fetch(URL_A)).text()).toBe('ok')
})

describe('bad input', () => {
  test.each([
    [{ key: '' }, 'INVALID_KEY'],
    [{ cost: 1.5 }, 'INVALID_COST'],
    [{ retries: -1 }, 'INVALID_OPTION'],
    [{ retryMethods: [1] }, 'INVALID_OPTION'],
    [{ maxPause: 'long' }, 'INVALID_DURATION'],
    [{ maxTransit: -1 }, 'INVALID_DURATION'],
    [{ fetch: {} }, 'INVALID_OPTION'],
    [{ retry: 1 }, 'UNKNOWN_FIELD'],
  ])('%j fails at once with %s', (options, code) => {
    expect(errorOf(() => setUp([], options))).toMatchObject({ code })
  })

  test("a limiter's options in its place fail at once", () => {
    expect(() => limitedFetch({ limit: 1 } as never)).toThrow(
      'limiter must be a limiter from createLimiter()',
    )
  })

  test.each([
    [{ key: () => null }, 'INVALID_KEY'],
    [{ cost: () => undefined }, 'INVALID_COST'],
    [{ cost: 101 }, 'CALL_REFUSED'],
    [{ key: 'banned' }, 'CALL_REFUSED'],
  ])('case %# rejects the call, unsent', async (options, code) => {
    const { call, limiter, sent } = setUp([], options)
    await limiter.ban('banned', 'forever')
    await expect(call(URL_A)).rejects.toMatchObject({ code })
    expect(sent).toEqual([])
  })
})
