import { readFileSync } from 'node:fs'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { createLimiter } from '../../src/index.ts'
import { ALGORITHM_NAMES } from '../../src/limits/meter.ts'
import { redisStore } from '../../src/stores/redis/index.ts'
import { seededRandom } from '../support/random.ts'
import { startRedis } from '../support/redis.mjs'
import { drivers } from '../support/redis-clients.ts'
import { until } from '../support/until.mjs'

const server = await startRedis()
afterAll(() => server?.stop())

const NOW = Date.UTC(2027, 0, 1)

async function connect(to = server) {
  const client = await drivers['ioredis 6'].single(to)
  const store = redisStore({ client, timeout: '30s', refusalCache: false, onEvent: () => {} })
  return { client, store }
}

describe.skipIf(!server)('state in Redis', () => {
  test('reads format 1', async () => {
    const { client, store } = await connect()
    const fixture = JSON.parse(readFileSync(new URL('fixtures/redis-v1.json', import.meta.url), 'utf8'))
    for (const [key, hex] of Object.entries(fixture)) await client.set(key, Buffer.from(hex, 'hex'))
    let now = NOW + 1000
    const open = (options) => createLimiter({ store, name: 'api', limit: 5, clock: () => now, ...options })

    // Ann was charged 1 at NOW and 1 a second later.
    const standing = async (options) => {
      const { remaining, resetMs } = await open(options).peek('ann')
      return [remaining, resetMs / 1000]
    }
    const standings = ALGORITHM_NAMES.map(async (algorithm) => [
      algorithm,
      await standing({ algorithm, window: '1h' }),
    ])
    expect(Object.fromEntries(await Promise.all(standings))).toEqual({
      'sliding-log': [3, 3600],
      'sliding-window': [3, 7199],
      'fixed-window': [3, 3599],
      'token-bucket': [3, 1439],
      // It has a place for the request that is leaving, besides its queue.
      'leaky-bucket': [4, 1439],
      concurrency: [3, 3600],
    })
    expect(await standing({ window: 'month', timeZone: 'Europe/Berlin' })).toEqual([3, 31 * 86_400 - 3601])

    // One client is banned for ever by hand, and Bob has offended once.
    const strict = open({ limit: 1, window: '1d', ban: ['1m', '1h'] })
    expect((await strict.bans()).sort((a, b) => a.remainingMs - b.remainingMs)).toEqual([
      { key: 'bob', remainingMs: 59_000 },
      { key: 'mal ü€', remainingMs: Infinity },
    ])
    now += 60_000
    await strict.limit('bob')
    expect(await strict.bans()).toContainEqual({ key: 'bob', remainingMs: 3_600_000 })
  })

  test.each(ALGORITHM_NAMES)('of %s, damaged at random, gives numbers or fails alone', async (algorithm) => {
    const { client, store } = await connect()
    const { int, pick } = seededRandom(ALGORITHM_NAMES.indexOf(algorithm))
    let now = NOW
    const options = { store, name: algorithm, algorithm, limit: 5, window: '1m', ban: ['1s', '1m'] }
    const limiter = createLimiter({ ...options, clock: () => now })
    for (let call = 0; call < 8; call++, now += 700) await limiter.limit('a')
    const keys = (await client.keys(`*{a}:*:${algorithm}`)).sort()
    const sound = await client.mgetBuffer(keys)
    const numbers = [0, -1, 0.5, 7, NOW, NOW + 1e6, 2 ** 53, 1e300, -1e300, Infinity, -Infinity, Number.NaN]
    const untouched = await limiter.peek('b')
    const seen = { answered: 0, failed: 0 }

    for (let round = 0; round < 250; round++) {
      const values = sound.map((value) => Buffer.from(value))
      const at = int(0, values.length - 1)
      const offset = 2 + 8 * int(0, (values[at].length - 2) / 8 - 1)
      if (round % 5 === 0) values[at] = values[at].subarray(0, offset)
      else values[at].writeDoubleBE(pick(numbers), offset)
      await client.mset(keys.flatMap((key, index) => [key, values[index]]))
      now = NOW + pick([3000, 10_000, 60_500, 200_000])
      const [decision, beside] = await Promise.all([
        limiter.limit('a', { cost: int(0, 5) }),
        limiter.peek('b'),
      ])
      const { remaining, resetMs, retryAfterMs, delayMs, degraded } = decision
      const evidence = `${keys[at]} ${values[at].toString('hex')} ${JSON.stringify(decision)}`
      expect(beside, evidence).toEqual(untouched)
      expect(Math.min(remaining, resetMs, retryAfterMs, delayMs), evidence).toBeGreaterThanOrEqual(0)
      seen[degraded ? 'failed' : 'answered']++
    }
    expect(Math.min(seen.answered, seen.failed)).toBeGreaterThan(15)
  })

  test('outlives a crash with an append-only file', async () => {
    const saving = await startRedis(['appendonly yes', 'appendfsync always'])
    onTestFinished(saving.stop)
    const { store } = await connect(saving)
    const limiter = createLimiter({ store, name: 'api', limit: 5, window: '1h' })
    await limiter.limit('ann', { cost: 2 })
    await limiter.ban('mal', 'forever')
    await saving.restart()
    await until(async () => !(await limiter.peek('ann')).degraded)
    expect([(await limiter.peek('ann')).remaining, (await limiter.peek('mal')).reason]).toEqual([3, 'banned'])
  })
})
