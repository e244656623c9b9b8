import { afterEach, describe, expect, it, vi } from 'vitest'
import { identify, testGate } from './support.ts'

const request = (init?: RequestInit) => new Request('http://app.example/', init)
const from = { address: '203.0.113.7' }
const oneAtATime = { algorithm: 'concurrency', limit: 1, window: '30s' } as const

afterEach(() => vi.useRealTimers())

describe('gate.protect', () => {
  it('runs the handler for what passes, with its arguments, and adds the headers', async () => {
    const handler = vi.fn(async (got: Request, _info: object) => new Response(await got.text()))
    const app = testGate({ limit: 1, window: '1m' }).gate.protect(handler)
    const passed = await app(
      request({ method: 'POST', body: 'hello', headers: { 'x-headgate-user': 'forged' } }),
      from,
    )
    expect([await passed.text(), passed.headers.get('x-ratelimit-remaining')]).toEqual(['hello', '0'])
    expect((await app(request(), from)).status).toBe(429)
    expect(handler).toHaveBeenCalledTimes(1)
    expect([handler.mock.calls[0][0].headers.has('x-headgate-user'), handler.mock.calls[0][1]]).toEqual([
      false,
      from,
    ])
  })

  it('adds headers to a response whose own cannot change', async () => {
    const app = testGate({ limit: 1, window: '1m' }).gate.protect(() =>
      Response.redirect('http://app.example/next'),
    )
    const response = await app(request(), from)
    expect([response.status, response.headers.get('x-ratelimit-limit')]).toEqual([302, '1'])
  })

  it('adds a header once where two checks wrap one response', async () => {
    const { gate } = testGate({ cors: { origins: '*' } })
    const app = gate.protect(gate.protect(() => new Response(null, { headers: { vary: 'Accept' } })))
    expect((await app(request(), from)).headers.get('vary')).toBe('Accept, Origin')
  })

  it('tells the handler who the user is', async () => {
    const { gate } = testGate({ identify })
    const app = gate.protect(
      (got) => Response.json([gate.user(got)?.id, got.headers.get('x-headgate-user')]),
      { require: 'user' },
    )
    expect(await (await app(request({ headers: { user: 'ada' } }), from)).json()).toEqual(['ada', 'ada'])
    expect((await app(request(), from)).status).toBe(401)
  })

  it("keeps a handler's own limit and requirement on a path that the policy skips", async () => {
    const { gate } = testGate({ identify, rules: [{ path: '/**', skip: true }] })
    const app = gate.protect(() => new Response(), { require: 'user', limit: { limit: 1, window: '1m' } })
    expect([(await app(request(), from)).status, (await app(request(), from)).status]).toEqual([401, 429])
  })

  it('holds a lease until the body ends, renewing it past its window', async () => {
    vi.useFakeTimers()
    const { gate, status } = testGate({ ...oneAtATime, clock: undefined })
    const { readable, writable } = new TransformStream()
    const response = await gate.protect(() => new Response(readable))(request(), from)
    await vi.advanceTimersByTimeAsync(120_000)
    expect(await status()).toBe(429)
    await Promise.all([writable.close(), response.text()])
    expect([await status(), vi.getTimerCount()]).toEqual([200, 0])
  })

  it('frees a lease when the handler throws, the reader leaves, or access refuses', async () => {
    const { gate, visit } = testGate({ ...oneAtATime, identify, rules: [{ path: '/in', require: 'user' }] })
    const failing = gate.protect(() => Promise.reject(new Error('broken')))
    await expect(failing(request(), from)).rejects.toThrow('broken')
    await (await gate.protect(() => new Response(new ReadableStream()))(request(), from)).body?.cancel()
    expect((await visit('/in')).reason).toBe('sign-in')
    const verdict = await visit()
    expect([verdict.reason, (await visit()).reason]).toEqual(['ok', 'limit'])
    await verdict.release()
    expect((await visit()).reason).toBe('ok')
  })

  it('paces a leaky bucket', async () => {
    vi.useFakeTimers({ now: 0 })
    const { gate } = testGate({
      algorithm: 'leaky-bucket',
      limit: 2,
      window: '1s',
      queue: 2,
      clock: undefined,
    })
    const app = gate.protect(() => new Response(`${Date.now()}`))
    const pending = Promise.all([1, 2, 3, 4].map(() => app(request(), from)))
    await vi.runAllTimersAsync()
    const outcomes = await Promise.all(
      (await pending).map((response) => (response.ok ? response.text() : response.status)),
    )
    expect(outcomes).toEqual(['0', '500', '1000', 429])
  })
})

describe('gate.check', () => {
  it('takes one Request for one request, until it comes from another address', async () => {
    const { gate } = testGate({ limit: 2, window: '1m', by: 'global' })
    const same = request()
    const reasonOf = async (address?: string) => (await gate.check(same, { address })).reason
    const seen = []
    for (const address of ['192.0.2.1', '192.0.2.1', undefined, '192.0.2.2', '192.0.2.3'])
      seen.push(await reasonOf(address))
    expect(seen).toEqual(['ok', 'ok', 'ok', 'ok', 'limit'])
  })

  it('charges a named limit that it is given', async () => {
    const { gate } = testGate({ limits: { search: { limit: 1, window: '1m' } } })
    const reasonOf = async (options: object) => (await gate.check(request(), { ...from, ...options })).reason
    expect([
      await reasonOf({ limit: 'search' }),
      await reasonOf({}),
      await reasonOf({ limit: 'search' }),
    ]).toEqual(['ok', 'ok', 'limit'])
  })

  it.each([
    [{ url: '/', headers: {} }, from, 'INVALID_REQUEST'],
    [request(), { address: 7 }, 'INVALID_ADDRESS'],
    [request(), { adress: '203.0.113.7' }, 'UNKNOWN_FIELD'],
    [request(), { limit: 'nothing' }, 'UNKNOWN_LIMIT'],
    [request(), { limit: { limit: 1, window: '1m' } }, 'INVALID_OPTION'],
  ])('rejects a wrong call (%#)', async (given, options, code) => {
    await expect(testGate({}).gate.check(given as Request, options as object)).rejects.toMatchObject({ code })
  })

  it('charges a frozen Request once, and again for another address', async () => {
    const { gate } = testGate({ limit: 5, window: '1m', by: 'global' })
    const left = async (given: Request, address: string) =>
      (await gate.check(given, { address })).headers.get('x-ratelimit-remaining')
    const frozen = Object.freeze(request())
    expect([await left(frozen, '203.0.113.7'), await left(frozen, '203.0.113.7')]).toEqual(['4', '4'])
    const frozenLater = request()
    expect(await left(frozenLater, '203.0.113.7')).toBe('3')
    Object.freeze(frozenLater)
    expect([await left(frozenLater, '203.0.113.8'), await left(frozenLater, '203.0.113.8')]).toEqual([
      '2',
      '2',
    ])
  })

  it('follows a reload in the limit that its options name, and keeps other options apart', async () => {
    const { gate } = testGate({ limits: { login: { limit: 1, window: '1m' } } })
    const reason = async (more = {}) =>
      (await gate.check(request(), { ...from, limit: 'login', ...more })).reason
    expect([await reason(), await reason()]).toEqual(['ok', 'limit'])
    gate.reload({ limits: { login: { limit: 9, window: '1m' } } })
    expect([await reason(), await reason({ require: 'user' }), await reason()]).toEqual([
      'ok',
      'sign-in',
      'ok',
    ])
    gate.reload({})
    await expect(reason()).rejects.toMatchObject({ code: 'UNKNOWN_LIMIT' })
  })
})

it('waits for a user that identify gives as a thenable', async () => {
  // biome-ignore lint/suspicious/noThenProperty: query builders are awaited this way
  const query = { id: 'the query', then: (resolve) => resolve({ id: 'ada' }) }
  const { visit } = testGate({ identify: () => query, protect: 'all' })
  expect((await visit()).user).toEqual({ id: 'ada' })
})
