import { describe, expect, it } from 'vitest'
import { memoryStore, type Policy } from '../../src/index.ts'
import { errorOf, testGate } from './support.ts'

const ONE = { limit: 1, window: '1m' }

it('two rules for the same requests may each hold a limit', async () => {
  const { statuses, time } = testGate({
    rules: [
      { path: '/a', limit: { limit: 2, window: '1s' } },
      { path: '/a', limit: { limit: 3, window: '1h' } },
    ],
  })
  expect(await statuses(3, '/a')).toEqual([200, 200, 429])
  time.now += 1000
  expect(await statuses(2, '/a')).toEqual([200, 429])
})

describe('two gates on one store', () => {
  it('count apart under different names', async () => {
    const store = memoryStore()
    const site = testGate({ limit: 100, window: '1m', store })
    const login = testGate({ name: 'login', ...ONE, store })
    await site.statuses(5)
    expect(await login.status()).toBe(200)
    expect(await login.visit()).toMatchObject({ reason: 'limit', limit: 'login' })
    expect(login.warnings).toEqual([])
  })

  it('are warned when they give an unnamed limit two sizes, and only then', () => {
    const store = memoryStore()
    const first = testGate({ ...ONE, store })
    first.gate.reload({ limit: 2, window: '1m', store })
    expect(testGate({ ...ONE, store }).warnings).toEqual([])
    expect(testGate({ limit: 5, window: '1h', store }).warnings).toEqual([])
    expect(testGate({ limit: 5, window: '1m', store }).warnings).toEqual([
      expect.stringMatching(/^SHARED_NAME/),
    ])
  })
})

describe("a reload and a handler's limits", () => {
  const request = () => new Request('http://app.example/')
  const from = { address: '203.0.113.7' }

  it('is refused when it drops a limit that a handler names', async () => {
    const { gate } = testGate({ limits: { login: ONE } })
    const handle = gate.protect(() => new Response(), { limit: 'login' })
    expect(errorOf(() => gate.reload({}))).toMatchObject({
      code: 'UNKNOWN_LIMIT',
      message: expect.stringMatching(/^A handler's limit names "login"/),
    })
    expect([(await handle(request(), from)).status, (await handle(request(), from)).status]).toEqual([
      200, 429,
    ])
  })

  it('may drop one that only a past check named', async () => {
    const { gate } = testGate({ limits: { login: ONE } })
    await gate.check(request(), { ...from, limit: 'login' })
    expect(() => gate.reload({})).not.toThrow()
  })

  it('keeps the bans of a limit written in a handler within reach', async () => {
    const { gate } = testGate({ clock: undefined })
    const handle = gate.protect(() => new Response(), { limit: { name: 'own', ...ONE, ban: '1h' } })
    await handle(request(), from)
    await handle(request(), from)
    gate.reload({})
    expect(await gate.bans()).toMatchObject([{ key: from.address, limit: 'own' }])
  })
})

it.each<[Policy, string[]]>([
  [{ rules: [{ path: '/a', method: ['GET', 'PSOT'], limit: ONE }] }, ['UNKNOWN_METHOD']],
  [{ rules: [{ path: '/a', method: ['post', 'PROPFIND'], limit: ONE }] }, []],
  [{ rules: [{ path: '/assets/**' }, { skip: true }] }, ['EMPTY_RULE']],
  [{ tiers: { gold: 3 }, limits: { api: ONE } }, ['UNUSED_TIERS']],
  [{ tiers: { gold: 3 }, limits: { api: { ...ONE, tiers: true } } }, []],
  [{ tiers: { gold: 3 }, ...ONE }, []],
])('the likely slips in %j are %j', (policy, codes) => {
  expect(testGate(policy).warnings.map((warning) => warning.split(':')[0])).toEqual(codes)
})

it('gate.on takes a listener, and no name of an event', () => {
  expect(() => testGate({}).gate.on('refused' as never)).toThrow(/^listener must be a function/)
})
