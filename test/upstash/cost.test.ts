import { Ratelimit as Real } from '@upstash/ratelimit'
import { Redis } from '@upstash/redis'
import { afterAll, afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { Ratelimit, upstashStore } from '../../src/adapters/upstash/index.ts'
import { createLimiter } from '../../src/index.ts'
import { ALGORITHM_NAMES } from '../../src/limits/meter.ts'
import { redisStore } from '../../src/stores/redis/index.ts'
import { commandsDuring, startRedis } from '../support/redis.mjs'
import { drivers } from '../support/redis-clients.ts'
import { startRestFront } from '../support/redis-rest.mjs'

const HOUR = 3_600_000

const server = await startRedis()
const front = server && (await startRestFront(server))
afterAll(() => Promise.all([front?.stop(), server?.stop()]))
beforeEach(() => server?.call('flushall'))
afterEach(() => vi.useRealTimers())

const client = () => new Redis({ url: front.url, token: front.token, enableTelemetry: false })

async function billed(work): Promise<number> {
  return Object.values<number>(await commandsDuring(server, work)).reduce((sum, count) => sum + count, 0)
}

async function limiterWith(options) {
  const store = upstashStore({ url: front.url, token: front.token, timeout: '30s', refusalCache: false })
  const limiter = createLimiter({ name: 'api', store, ...options })
  await limiter.peek('warm-up')
  return limiter
}

/** The commands of a client's first call, its second, and its third, which a limit of two refuses. */
async function threeCalls(limiter): Promise<number[]> {
  const counts = []
  for (let call = 0; call < 3; call++) counts.push(await billed(() => limiter.limit('ann')))
  return counts
}

// docs/redis.md gives these counts.
describe.skipIf(!server)('the commands that Upstash bills', () => {
  test.each(ALGORITHM_NAMES)('for a limit by %s', async (algorithm) => {
    const queue = algorithm === 'leaky-bucket' ? 1 : undefined
    const limiter = await limiterWith({ algorithm, limit: 2, window: '30d', queue })
    expect(await threeCalls(limiter)).toEqual([algorithm === 'concurrency' ? 6 : 5, 5, 3])
  })

  test('for three limits on one key', async () => {
    const limits = ['30d', '60d', '90d'].map((window) => ({ limit: 2, window }))
    expect(await threeCalls(await limiterWith({ limits }))).toEqual([8, 7, 3])
  })

  test('for twenty new clients in one turn', async () => {
    const limiter = await limiterWith({ limit: 2, window: '1h' })
    const burst = () => Promise.all(Array.from({ length: 20 }, (_, client) => limiter.limit(`c${client}`)))
    expect(await billed(burst)).toBe(24)
  })

  async function ratelimitOf(Class, algorithm, options = {}) {
    vi.useFakeTimers({ toFake: ['Date'], now: Math.floor(Date.now() / HOUR) * HOUR })
    const ratelimit = new Class({ redis: client(), limiter: algorithm(Class), timeout: 0, ...options })
    await ratelimit.limit('warm-up')
    return ratelimit
  }

  test.each([
    ['fixedWindow', (R) => R.fixedWindow(2, '1 h'), [3, 2, 2], 8],
    ['slidingWindow', (R) => R.slidingWindow(2, '1 h'), [5, 4, 3], 3],
    ['tokenBucket', (R) => R.tokenBucket(2, '1 h', 2), [4, 4, 2], 3],
  ])("for the drop-in's %s, beside the original's", async (_, algorithm, original, refusal) => {
    expect(await threeCalls(await ratelimitOf(Real, algorithm))).toEqual(original)
    expect(await threeCalls(await ratelimitOf(Ratelimit, algorithm))).toEqual([5, 5, refusal])
  })

  test('for a dynamic limit, which adds a poll only to a call that finds it old', async () => {
    const ratelimit = await ratelimitOf(Ratelimit, (R) => R.fixedWindow(9, '1 h'), { dynamicLimits: true })
    await ratelimit.setDynamicLimit({ limit: 2 })
    expect(await threeCalls(ratelimit)).toEqual([5, 5, 8])
    vi.setSystemTime(Date.now() + 2000)
    expect([await billed(() => ratelimit.limit('bea')), await billed(() => ratelimit.limit('bea'))]).toEqual([
      6, 5,
    ])
  })

  test("for a call that the drop-in's previous window refuses, and the next", async () => {
    const ratelimit = await ratelimitOf(Ratelimit, (R) => R.slidingWindow(2, '1 h'))
    await ratelimit.limit('ann', { rate: 2 })
    vi.setSystemTime(Date.now() + HOUR)
    expect(await threeCalls(ratelimit)).toEqual([10, 0, 0])
  })
})

describe.skipIf(!server).each([
  ['Upstash', async () => ({ redis: client(), timeout: 0 })],
  [
    'Redis',
    async () => ({
      store: redisStore({ client: await drivers['ioredis 6'].single(server), timeout: '30s' }),
    }),
  ],
])("the drop-in's keys on %s", (_, connect) => {
  test.each([
    ['fixedWindow', Ratelimit.fixedWindow(2, '10 m'), 600_000],
    ['slidingWindow', Ratelimit.slidingWindow(2, '10 m'), 1_200_000],
    ['tokenBucket', Ratelimit.tokenBucket(1, '10 m', 2), 600_000],
  ])('expire within a second of when %s is done with them', async (_, limiter, neededMs) => {
    const ratelimit = new Ratelimit({ limiter, ...(await connect()) })
    vi.useFakeTimers({ toFake: ['Date'], now: Math.floor(Date.now() / HOUR) * HOUR })
    // A charge, another, and a refund each write the key.
    for (const rate of [1, 1, -1]) await ratelimit.limit('ann', { rate })
    const [key] = await server.call('keys', '*{ann*')
    const leftMs = await server.call('pttl', key)
    expect(leftMs).toBeLessThanOrEqual(neededMs + 1000)
    expect(leftMs).toBeGreaterThan(neededMs - 60_000)
  })
})
