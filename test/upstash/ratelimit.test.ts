import { Ratelimit as Real } from '@upstash/ratelimit'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { Ratelimit } from '../../src/adapters/upstash/index.ts'
import { createGate, memoryStore } from '../../src/index.ts'
import { MemoryDocuments } from '../../src/limits/memory/documents.ts'
import { errorOf, START } from '../gate/support.ts'
import { testStore } from '../stores/shared/backend.ts'

const limiter = Ratelimit.slidingWindow(2, '1 d')
const silenceWarnings = () => vi.spyOn(console, 'warn').mockImplementation(() => {})

afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
})

async function successes(ratelimit, count, id = 'ada') {
  const seen = []
  for (let call = 0; call < count; call++) seen.push((await ratelimit.limit(id)).success)
  return seen
}

test('shares counts on a store by prefix, whatever the prefix holds', async () => {
  vi.useFakeTimers({ now: START })
  const store = memoryStore()
  const make = (prefix) => new Ratelimit({ store, limiter, prefix })
  expect(await successes(make('my app ✓'), 2)).toEqual([true, true])
  expect(await successes(make('my app ✓'), 1)).toEqual([false])
  expect(await successes(make('other'), 1)).toEqual([true])
})

test('blockUntilReady waits for the next window, or gives up at its time-out', async () => {
  vi.useFakeTimers({ now: START })
  const { limit, blockUntilReady } = new Ratelimit({ limiter: Ratelimit.fixedWindow(1, '10 s') })
  await limit('ada')
  const answers = [blockUntilReady('ada', 3000), blockUntilReady('ada', 30_000)].map(async (answer) => [
    (await answer).success,
    Date.now() - START,
  ])
  await vi.advanceTimersByTimeAsync(30_000)
  expect(await Promise.all(answers)).toEqual([
    [false, 3000],
    [true, 10_000],
  ])
  await expect(blockUntilReady('ada', 0)).rejects.toThrow('timeout must be positive')
})

test("bounds the user's ephemeralCache", async () => {
  const ephemeralCache = new Map()
  const ratelimit = new Ratelimit({ limiter: Ratelimit.fixedWindow(0, '1 d'), ephemeralCache })
  for (let id = 0; id < 10_050; id++) await ratelimit.limit(`${id}`)
  expect(ephemeralCache.size).toBe(50)
})

test.each([
  [undefined, [true, true, false]],
  ['allow', [true, true, true]],
  ['deny', [false, false, false]],
])('with a silent server and onStoreFailure: %s, answers %j', async (onStoreFailure, expected) => {
  silenceWarnings()
  vi.useFakeTimers({ toFake: ['Date'], now: START })
  const ratelimit = new Ratelimit({
    redis: { exec: () => new Promise(() => {}) },
    limiter,
    timeout: 5,
    onStoreFailure,
  })
  expect(await successes(ratelimit, 3)).toEqual(expected)
  expect((await ratelimit.limit('ada')).reason).toBe('timeout')
})

describe('a dynamic limit', () => {
  const dynamic = (store) => new Ratelimit({ store, limiter, prefix: 'api', dynamicLimits: true })

  test('is an override for every key, and each change of it is audited', async () => {
    const store = memoryStore()
    const gate = createGate({ store, limit: 1, window: '1m' })
    const { setDynamicLimit } = dynamic(store)
    for (const limit of [false, 5, 5] as const) await setDynamicLimit({ limit })
    expect(await gate.overrides()).toMatchObject([{ key: '*', limit: 'api', size: 5, remainingMs: Infinity }])
    await setDynamicLimit({ limit: false })
    expect(await gate.audit()).toMatchObject([
      { action: 'clear-override', key: '*', limit: 'api' },
      { action: 'override', size: 5, actor: 'setDynamicLimit' },
    ])
  })

  test('holds through an outage, in which it can be neither set nor read', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: START })
    const documents = new MemoryDocuments()
    const { store, server } = testStore({}, { documents })
    const ratelimit = dynamic(store)
    await ratelimit.setDynamicLimit({ limit: 3 })
    await ratelimit.limit('max')
    server.mode = 'failing'
    documents.revisionOf = () => Promise.reject(new Error('connection refused'))
    vi.setSystemTime(START + 5000)
    expect(await successes(ratelimit, 4)).toEqual([true, true, true, false])
    for (const call of [() => ratelimit.setDynamicLimit({ limit: 9 }), ratelimit.getDynamicLimit])
      await expect(call()).rejects.toMatchObject({ code: 'STORE_FAILED' })
  })

  test.each([-1, 1.5, '5', true, undefined])('of %j is refused', async (limit) => {
    await expect(dynamic(memoryStore()).setDynamicLimit({ limit } as never)).rejects.toThrow(/^limit /)
  })
})

describe('what it cannot honour', () => {
  test.each([
    [{ enableProtection: true }, 'UNSUPPORTED_OPTION', 'enableProtection'],
    [{ dynamicLimits: true, store: testStore().store }, 'UNSUPPORTED_OPTION', 'keeps documents'],
    [{ prefx: 'a' }, 'UNKNOWN_FIELD', 'Did you mean prefix?'],
    [{ redis: [{}, {}] }, 'INVALID_OPTION', 'one client from @upstash/redis'],
    [{ redis: { exec() {} }, store: memoryStore() }, 'INVALID_OPTION', 'one or the other'],
    [{ limiter: Real.fixedWindow(1, '1 s') }, 'INVALID_OPTION', "headgate's own Ratelimit"],
  ])('is an error: %#', (options, code, words) => {
    expect(errorOf(() => new Ratelimit({ limiter, ...options }))).toMatchObject({
      code,
      message: expect.stringContaining(words),
    })
  })

  test.each([{ analytics: true }, { enableTelemetry: true }, { denyListThreshold: 6 }, { timeout: 10 }])(
    'is named in one warning: %j',
    (options) => {
      const warn = silenceWarnings()
      for (let made = 0; made < 2; made++) new Ratelimit({ limiter, ...options })
      expect(warn.mock.calls).toEqual([
        [expect.stringContaining(`[IGNORED_OPTION]: ${Object.keys(options)[0]}`)],
      ])
    },
  )

  test('is not mentioned when it is turned off', () => {
    const warn = silenceWarnings()
    new Ratelimit({
      limiter,
      analytics: false,
      enableProtection: false,
      dynamicLimits: false,
      cacheScripts: true,
    })
    expect(warn).not.toHaveBeenCalled()
  })

  test('is reported for a call too', async () => {
    const warn = silenceWarnings()
    const ratelimit = new Ratelimit({ limiter })
    await expect(ratelimit.limit('ada', { rate: 1.5 })).rejects.toMatchObject({ code: 'INVALID_COST' })
    await expect(ratelimit.setDynamicLimit({ limit: 5 })).rejects.toMatchObject({
      code: 'UNSUPPORTED_OPTION',
    })
    expect((await ratelimit.limit(undefined)).success).toBe(true)
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('EMPTY_IDENTIFIER'))
  })
})

test('a URL given as redis is refused, and not shown', () => {
  const config = { limiter: Ratelimit.fixedWindow(1, '1 d'), redis: 'redis://:hunter2@db' as never }
  expect(() => new Ratelimit(config)).toThrow(/^redis must be one client from @upstash\/redis(?!.*hunter2)/)
})
