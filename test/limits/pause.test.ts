import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { createGate, createLimiter, type Store } from '../../src/index.ts'
import { MemoryStore } from '../../src/limits/memory/store.ts'
import { conformanceCases } from '../../src/stores/conformance/index.ts'
import { testStore } from '../stores/shared/backend.ts'
import { ALGORITHMS, clocked } from './setup.ts'

const START = Date.UTC(2027, 0, 1)

afterEach(() => vi.useRealTimers())

test.each(ALGORITHMS)('a pause refuses its key under %s, uncharged, until it ends', async (algorithm) => {
  const { clock, limiter } = clocked({ algorithm, limit: 2, window: '1h' })
  const { remaining } = await limiter.peek('k')
  const paused = limiter.pause('k', '10s')
  expect(limiter.limitSync('k')).toMatchObject({ allowed: false, reason: 'banned', retryAfterMs: 10_000 })
  expect([await paused, (await limiter.limit('other')).allowed]).toEqual([true, true])
  clock.now = 10_000
  expect(await limiter.peek('k')).toMatchObject({ allowed: true, remaining })
})

test('a pause outlasts a reset, and unban lifts it', async () => {
  const { limiter } = clocked({ limit: 1, window: '1h' })
  await limiter.pause('k', '1m')
  await limiter.reset('k')
  expect(await limiter.bans()).toEqual([{ key: 'k', remainingMs: 60_000 }])
  expect([await limiter.unban('k'), (await limiter.limit('k')).allowed]).toEqual([true, true])
})

test('a gate on the same store neither lists a pause nor tells of it', async () => {
  const store = new MemoryStore()
  const onEvent = vi.fn()
  const gate = createGate({ store, limit: 5, window: '1m', onEvent })
  await createLimiter({ store, name: 'partner', limit: 5, window: '1m' }).pause('api.example.com', '1h')
  expect([await gate.bans(), onEvent.mock.calls]).toEqual([[], []])
})

test('a pause of 0 does nothing, and a wrong argument is named', async () => {
  const { limiter } = clocked({ limit: 1, window: '1h' })
  await limiter.pause('k', 0)
  for (const duration of [-1, 1.5, Number.NaN, Infinity, 'forever', undefined])
    await expect(limiter.pause('k', duration)).rejects.toMatchObject({ code: 'INVALID_DURATION' })
  await expect(limiter.pause('', 1)).rejects.toMatchObject({ code: 'INVALID_KEY' })
  expect(await limiter.bans()).toEqual([])
})

describe('callers that already wait', () => {
  beforeEach(() => void vi.useFakeTimers({ now: START }))

  test.each([
    ['sliding-log', [0, 5000, 6000]],
    ['token-bucket', [0, 5000, 6000]],
    ['leaky-bucket', [0, 5000, 6000]],
  ] as const)(
    "under %s are held by another server's pause, and keep their order",
    async (algorithm, times) => {
      const store = new MemoryStore()
      const [here, there] = [1, 2].map(() =>
        createLimiter({ store, name: 'api', algorithm, limit: 1, window: '1s' }),
      )
      const left = Promise.all([1, 2, 3].map(() => here.wait('k').then(() => Date.now() - START)))
      await vi.advanceTimersByTimeAsync(500)
      await there.pause('k', 2000)
      await vi.advanceTimersByTimeAsync(1500)
      await there.pause('k', 3000)
      await there.pause('k', 10)
      await vi.advanceTimersByTimeAsync(10_000)
      expect(await left).toEqual(times)
    },
  )

  test('are held when the store had already granted their turn', async () => {
    const memory = new MemoryStore()
    const slow = {
      shared: true,
      decide(requests) {
        const answers = memory.decide(requests)
        return new Promise((resolve) => setTimeout(resolve, 100, answers))
      },
    } as Store
    const limiter = createLimiter({ store: slow, name: 'api', limit: 1, window: '1h' })
    const left = limiter.wait('k').then(() => Date.now() - START)
    await vi.advanceTimersByTimeAsync(50)
    limiter.pause('k', 2000)
    await vi.advanceTimersByTimeAsync(5000)
    expect(await left).toBeGreaterThanOrEqual(2050)
  })
})

test.each(['local', 'allow', 'deny'])(
  'a pause that the store misses holds in this process, with onStoreFailure: %s',
  async (onStoreFailure) => {
    const { server, time, limiter: make } = testStore()
    const limiter = make({ onStoreFailure })
    server.mode = 'failing'
    expect([await limiter.pause('k', '10s'), await limiter.pause('k', '1s')]).toEqual([false, false])
    time.now += 4000
    expect(await limiter.limit('k')).toMatchObject({ reason: 'banned', retryAfterMs: 6000 })
    time.now += 6000
    expect((await limiter.limit('k')).reason).toBe(onStoreFailure === 'deny' ? 'store-down' : 'ok')
  },
)

describe('on a store that knows only the released operations', () => {
  function createStore(): Store {
    const store = new MemoryStore()
    const decide = store.decide.bind(store)
    return {
      shared: true,
      decide: async (requests) => decide(requests.map(({ atLeast: _, ...request }) => request)),
      bans: store.bans.bind(store),
      clear: store.clear.bind(store),
    }
  }
  for (const { name, run } of conformanceCases({ createStore }))
    if (/pause|atLeast/.test(name)) test(name, run)
})
