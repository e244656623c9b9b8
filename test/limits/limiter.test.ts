import { describe, expect, test } from 'vitest'
import { createLimiter, memoryStore, type PresetName, presets, type Store } from '../../src/index.ts'
import { ALGORITHMS, clocked, passing } from './setup.ts'

describe('a decision', () => {
  test('is a fresh plain object with exactly the documented fields', async () => {
    const { limiter } = clocked({ limit: 2, window: '1m' })
    const first = await limiter.limit('k')
    await limiter.limit('k')
    expect(first).toStrictEqual({
      allowed: true,
      reason: 'ok',
      limit: 2,
      remaining: 1,
      resetMs: 60_000,
      retryAfterMs: 0,
      delayMs: 0,
      degraded: false,
    })
    expect(structuredClone(first)).toStrictEqual(first)
  })

  test('names the tightest limit', async () => {
    const { limiter, clock } = clocked({
      limits: [
        { limit: 2, window: '1s' },
        { limit: 3, window: '1m' },
      ],
    })
    expect(await limiter.limit('k', { cost: 2 })).toMatchObject({ limit: 2, remaining: 0, resetMs: 60_000 })
    clock.now = 1000
    expect(await limiter.limit('k')).toMatchObject({ limit: 3, remaining: 0 })
  })
})

describe.each(ALGORITHMS)('%s', (algorithm) => {
  const options = { algorithm, limit: 3, window: '1m', ...(algorithm === 'leaky-bucket' && { queue: 2 }) }

  test('passes exactly 3 of 50 calls made at once', async () => {
    const { limiter } = clocked(options)
    const decisions = await Promise.all(Array.from({ length: 50 }, () => limiter.limit('k')))
    expect(decisions.filter(({ allowed }) => allowed)).toHaveLength(3)
  })

  test('refuses everything at limit 0', () => {
    const { limiter } = clocked({ ...options, limit: 0 })
    for (const cost of [0, 1]) {
      expect(limiter.limitSync('k', { cost })).toMatchObject({ allowed: false, retryAfterMs: Infinity })
    }
  })

  test('holds nothing for peek or a cost of 0', async () => {
    const { limiter } = clocked(options)
    expect(await limiter.peek('k')).toMatchObject({ allowed: true, remaining: 3 })
    expect(await limiter.limit('k', { cost: 0 })).toMatchObject({ allowed: true, remaining: 3 })
    expect((await limiter.stats()).keys).toBe(0)
  })

  test('refunds once, and only what was charged', async () => {
    const { limiter } = clocked(options)
    await limiter.limit('k')
    const charged = await limiter.limit('k', { cost: 2 })
    expect(await limiter.refund(await limiter.limit('k'))).toBe(false)
    expect(await Promise.all([limiter.refund(charged), limiter.refund(charged)])).toEqual([true, false])
    expect(await limiter.refund(await limiter.peek('k'))).toBe(false)
    expect(passing(limiter, 5)).toBe(2)
  })

  test('gives a late refund to no later window', async () => {
    const { limiter, clock } = clocked(options)
    const old = await limiter.limit('k')
    clock.now = 120_000
    passing(limiter, 3)
    expect(await limiter.refund(old)).toBe(false)
    expect(passing(limiter, 1)).toBe(0)
  })

  test('resets one key and no other', async () => {
    const { limiter } = clocked(options)
    for (const key of ['a', 'b']) passing(limiter, 3, key)
    await limiter.reset('a')
    expect([passing(limiter, 5, 'a'), passing(limiter, 5, 'b')]).toEqual([3, 0])
  })
})

describe('limiters on one store', () => {
  const on = (store: Store, options = {}) =>
    clocked({ name: 'api', limit: 5, window: '1m', store, ...options }).limiter

  test('share counts by name; a new limit keeps them, and a new window or algorithm starts afresh', () => {
    const store = memoryStore()
    passing(on(store), 4)
    expect(passing(on(store, { limit: 7 }), 9)).toBe(3)
    expect(passing(on(store, { window: '2m' }), 9)).toBe(5)
    expect(passing(on(store, { algorithm: 'fixed-window' }), 9)).toBe(5)
    expect(passing(on(store, { name: 'other' }), 9)).toBe(5)
    for (let each = 0; each < 2; each++) expect(passing(on(store, { name: undefined }), 9)).toBe(5)
  })

  test('clear only their own counts, bans and stats', async () => {
    const store = memoryStore()
    const [mine, other] = [on(store, { ban: '1h' }), on(store, { name: 'x:api', ban: '1h' })]
    for (const limiter of [mine, other]) passing(limiter, 7)
    await mine.peek('k')
    expect(await mine.stats()).toEqual({ allowed: 5, refused: 2, banned: 2, degraded: 0, keys: 1 })
    await mine.clear()
    expect(await mine.stats()).toEqual({ allowed: 0, refused: 0, banned: 0, degraded: 0, keys: 0 })
    expect([passing(mine, 5), passing(other, 5)]).toEqual([5, 0])
    expect(await other.bans()).toHaveLength(1)
  })
})

describe('presets and tiers', () => {
  const table: Record<PresetName, [limit: number, minutes: number, banMinutes: number]> = {
    standard: [60, 1, 1],
    generous: [120, 1, 0],
    'api-data': [100, 1, 1],
    ai: [30, 1, 2],
    strict: [10, 1, 5],
    auth: [5, 15, 30],
    webhook: [1000, 1, 0],
    'public-hourly': [1000, 60, 0],
    'public-read': [200, 1, 0],
  }

  test.each(Object.keys(presets) as PresetName[])('%s', (preset) => {
    const [limit, minutes, banMinutes] = table[preset]
    const { limiter } = clocked({ preset })
    expect(limiter.limitSync('k', { cost: limit })).toMatchObject({ remaining: 0, resetMs: minutes * 60_000 })
    expect(limiter.limitSync('k')).toMatchObject({
      reason: banMinutes ? 'banned' : 'limit',
      retryAfterMs: (banMinutes || minutes) * 60_000,
    })
  })

  test('fields beside a preset win', () => {
    const { limiter } = clocked({ preset: 'auth', limit: 2, ban: false })
    expect(passing(limiter, 3)).toBe(2)
    expect(limiter.limitSync('k')).toMatchObject({ reason: 'limit', retryAfterMs: 900_000 })
  })

  test.each([
    [undefined, { free: 100, plus: 200, pro: 500, enterprise: 1000, unknown: 100, constructor: 100 }],
    [
      { gold: 1.15, trial: 0.255, closed: 0 },
      { gold: 115, trial: 25, closed: 0, pro: 100 },
    ],
    [false, { pro: 100 }],
  ])('tiers %j scale the limit', (tiers, limits) => {
    const { limiter } = clocked({ limit: 100, window: '1m', tiers })
    for (const [tier, limit] of Object.entries(limits)) {
      expect(passing(limiter, 1100, tier, { tier }), tier).toBe(limit)
    }
  })

  test('an upgrade keeps what was counted, and scales a burst and a limit given for the call', () => {
    const { limiter } = clocked({ algorithm: 'token-bucket', limit: 1, burst: 10, window: '1m' })
    passing(limiter, 10)
    expect(passing(limiter, 30, 'k', { tier: 'plus' })).toBe(10)
    expect(limiter.limitSync('other', { limit: 3, tier: 'pro' }).limit).toBe(15)
  })
})

describe('long keys', () => {
  test('count apart, whichever character differs', () => {
    const { limiter } = clocked({ limit: 1, window: '1m' })
    const long = 'x'.repeat(100_000)
    const keys = [`${long}a`, `${long}b`, `a${long}`, `${long}\ud800`, `${long}\ud801`, '__proto__']
    expect(keys.map((key) => passing(limiter, 2, key))).toEqual(keys.map(() => 1))
  })

  test.each([
    ['x'.repeat(200), false],
    ['x'.repeat(201), true],
    ['€'.repeat(66), false],
    ['€'.repeat(67), true],
  ])('are digested above 200 bytes (%#), and can be unbanned as listed', async (key, digested) => {
    const limiter = createLimiter({ limit: 1, window: '1m' })
    await limiter.ban(key, '1h')
    const [{ key: listed }] = await limiter.bans()
    expect(listed).toMatch(digested ? /^sha256:[0-9a-f]{64}$/ : key)
    expect((await limiter.limit(listed)).allowed).toBe(digested)
    expect(await limiter.unban(listed)).toBe(true)
    expect((await limiter.limit(key)).allowed).toBe(true)
  })
})

describe('failures seen in other limiters', () => {
  test('refused requests drain none of several limits', async () => {
    const { limiter, clock } = clocked({
      limits: [
        { limit: 2, window: '1s' },
        { limit: 6, window: '1m' },
      ],
    })
    expect(passing(limiter, 6)).toBe(2)
    clock.now = 2000
    expect(await limiter.peek('k', { limit: [99, 6] })).toMatchObject({ limit: 6, remaining: 4 })
    expect(passing(limiter, 2)).toBe(2)
  })

  test('a refused cost is not charged', () => {
    const { limiter } = clocked({ algorithm: 'token-bucket', limit: 20, window: '1m' })
    expect([16, 9, 4].map((cost) => limiter.limitSync('k', { cost }))).toMatchObject([
      { allowed: true },
      { allowed: false, remaining: 4 },
      { allowed: true, remaining: 0 },
    ])
  })

  test.each([
    ['sliding-window', 5],
    ['sliding-log', 0],
  ] as const)('%s counts the previous window', (algorithm, passes) => {
    const { limiter, clock } = clocked({ algorithm, limit: 10, window: '60s' })
    clock.now = 59_000
    expect(passing(limiter, 10)).toBe(10)
    clock.now = 90_000
    expect(passing(limiter, 10)).toBe(passes)
  })

  test.each(ALGORITHMS)('%s passes steady traffic under the limit', (algorithm) => {
    const { limiter, clock } = clocked({ algorithm, limit: 5, window: '60s' })
    for (; clock.now < 600_000; clock.now += 20_000) expect(passing(limiter, 1)).toBe(1)
  })

  test('expiry needs no timer', () => {
    const { limiter, clock } = clocked({ limit: 2, window: '10s' })
    passing(limiter, 2)
    clock.now = 25_000
    expect(limiter.limitSync('k')).toMatchObject({ allowed: true, remaining: 1, resetMs: 10_000 })
  })
})
