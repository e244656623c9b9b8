import { runInNewContext } from 'node:vm'
import { describe, expect, test } from 'vitest'
import { thresholds as warnAt } from '../../src/features/quota/index.ts'
import { createGate, type LimitInput, memoryStore, type Policy } from '../../src/index.ts'
import { errorOf, START, testGate } from './support.ts'

const DAY = 86_400_000

/** The `user` header holds the user as JSON. */
function quota(limit: LimitInput, more: Policy = {}) {
  const kit = testGate({
    identify: (request) => JSON.parse(request.headers.get('user') ?? 'null'),
    limits: { monthly: limit },
    rules: [{ limit: 'monthly' }],
    ...more,
  })
  const as = (user: object, path = '/') =>
    kit.visit(path, { headers: { user: JSON.stringify({ id: 1, ...user }) } })
  async function passing(count: number, user: object) {
    let passed = 0
    for (let sent = 0; sent < count; sent++) if ((await as(user)).allowed) passed++
    return passed
  }
  const thresholds = () => kit.events.filter(({ type }) => type === 'threshold')
  return { ...kit, as, passing, thresholds }
}

const byOrg = { by: 'user.org', window: 'month' } as const

describe('keys', () => {
  test("an organisation's users share one budget, under its readable name", async () => {
    const { passing, gate, events } = quota({ ...byOrg, limit: 3 })
    expect([await passing(2, { id: 1, org: 'acme' }), await passing(2, { id: 2, org: 'acme' })]).toEqual([
      2, 1,
    ])
    expect(events).toMatchObject([{ type: 'refused', key: 'acme' }])
    expect(await gate.usage('acme')).toEqual([
      { name: 'monthly', limit: 3, used: 3, remaining: 0, resetMs: 31 * DAY },
    ])
    await gate.reset('acme')
    expect(await passing(1, { org: 'acme' })).toBe(1)
  })

  test('no name that a customer chooses shares a count with an address or another customer', async () => {
    const { passing, status, gate } = quota({ ...byOrg, limit: 1 })
    expect(await status()).toBe(200)
    const names = [
      '203.0.113.7',
      'user:203.0.113.7',
      'unknown',
      'x',
      'user:x',
      'sha256:0',
      '2001:db8::/56',
      7,
    ]
    for (const org of names) expect(await passing(2, { org })).toBe(1)
    await gate.reset('user:x')
    expect([await passing(1, { org: 'x' }), await passing(1, { org: 'user:x' })]).toEqual([0, 1])
  })

  test.each(['ip', 'deny'] as const)(
    'a guest, or a failure of identify, is billed to nobody (onMissingKey: %s)',
    async (onMissingKey) => {
      const rules = [{ limit: 'monthly', require: 'user' as const }]
      const { statuses, gate } = quota({ ...byOrg, limit: 1, history: '90d', onMissingKey }, { rules })
      expect(await statuses(3)).toEqual([401, 401, 401])
      expect(await statuses(3, '/', { headers: { user: 'no JSON' } })).toEqual([503, 503, 503])
      expect(await gate.history('203.0.113.7')).toEqual([])
    },
  )

  test('a misspelt field is reported at the first signed-in user', async () => {
    const { as, warnings } = quota({ by: 'user.orgg', limit: 5, window: 'month' })
    await as({ org: 'acme' })
    expect(warnings).toEqual([expect.stringMatching(/^KEY_NEVER_FOUND.*user\.orgg.*counted by IP address/)])
  })

  test('a network is a /24 or a /48', async () => {
    const { status, gate } = quota({ by: 'network', limit: 1, window: '1m' })
    const addresses = [
      '198.51.100.1',
      '198.51.100.200',
      '198.51.101.1',
      '2001:db8:1:1::1',
      '2001:db8:1:ff00::1',
      '2001:db8:2::1',
    ]
    const seen = []
    for (const address of addresses) seen.push(await status('/', { address }))
    expect(seen).toEqual([200, 429, 200, 200, 429, 200])
    for (const key of ['198.51.100.9', '198.51.100.0/24', '2001:db8:1::/48'])
      expect(await gate.usage(key)).toMatchObject([{ used: 1 }])
  })

  test('a query value is concealed, and a repeated one is no key', async () => {
    const { status, gate, events } = quota({ by: 'query:key', limit: 1, window: '1m', onMissingKey: 'deny' })
    const seen = []
    for (const query of ['key=secret', 'x=1&key=%73ecret', 'key=other', 'key=new&key=secret'])
      seen.push(await status(`/?${query}`))
    expect(seen).toEqual([200, 429, 200, 403])
    expect(JSON.stringify(events)).not.toContain('secret')
    expect(await gate.usage('secret')).toMatchObject([{ used: 1 }])
  })

  test("a country is the platform's", async () => {
    const { status, gate } = quota({ by: 'country', limit: 1, window: '1m' }, { trustProxy: 'vercel' })
    const from = (country: string, address: string) =>
      status('/', {
        headers: { 'x-vercel-ip-country': country, 'x-forwarded-for': address, 'x-real-ip': address },
      })
    expect([
      await from('DE', '192.0.2.1'),
      await from('de', '192.0.2.2'),
      await from('FR', '192.0.2.1'),
    ]).toEqual([200, 429, 200])
    expect(await gate.usage('de')).toMatchObject([{ used: 1 }])
  })
})

describe('sizes', () => {
  test('each window may compute its own', async () => {
    const { passing, time } = quota({
      by: 'user',
      limits: [
        { limit: 60, window: '1m', algorithm: 'token-bucket', burst: ({ user }) => (user?.tier ? 4 : 2) },
        { limit: 'user.plan.calls', window: 'month' },
      ],
    })
    const paid = { id: 2, tier: 'pro', plan: { calls: '6' } }
    expect([await passing(9, { plan: { calls: 100 } }), await passing(9, paid)]).toEqual([2, 4])
    time.now += 60_000
    expect(await passing(9, paid)).toBe(2)
  })

  test.each([
    ['has no prototype', Object.create(null)],
    ['comes from another realm', runInNewContext('({})')],
  ])('a window that %s may compute its size', async (_, blank) => {
    const { passing } = quota({ limits: [Object.assign(blank, { limit: 'user.seats', window: '1m' })] })
    expect(await passing(3, { seats: 2 })).toBe(2)
  })

  test("a size from the user is nothing for a guest, and an error where the user's is wrong", async () => {
    const { status, as } = quota({ ...byOrg, limit: 'user.calls' })
    expect(await status()).toBe(429)
    await expect(as({ org: 'acme' })).rejects.toThrow(
      'limits.monthly.limit(user.calls) must be a whole number',
    )
  })

  test.each([
    { limit: 'unlimited' },
    { limit: () => Infinity },
    { limit: 1, tiers: { big: Infinity } },
  ] as const)('an unlimited plan is counted, never refused and sent no headers: %j', async (options) => {
    const { passing, as, gate, thresholds } = quota({ ...byOrg, ...options, history: '90d', warnAt: 0.5 })
    const user = { org: 'acme', tier: 'big' }
    expect(await passing(5, user)).toBe(5)
    expect([[...(await as(user)).headers], thresholds()]).toEqual([[], []])
    expect(await gate.usage('acme')).toMatchObject([{ limit: Infinity, used: 6, remaining: Infinity }])
  })

  test('usage gives the size of a tier', async () => {
    const { gate } = quota({ ...byOrg, limit: 10, tiers: true })
    expect(await gate.usage('acme', { tier: 'pro' })).toMatchObject([{ limit: 50, used: 0 }])
  })

  test('usage gives the size of the user that it is given, and none that it cannot know', async () => {
    const { passing, gate } = quota({ ...byOrg, limit: 'user.calls', tiers: true })
    const user = { id: 1, org: 'acme', calls: 10, tier: 'pro' }
    await passing(3, user)
    expect(await gate.usage('acme', { user })).toMatchObject([{ limit: 50, used: 3, remaining: 47 }])
    expect(await gate.usage('acme')).toMatchObject([{ limit: undefined, used: 3, remaining: undefined }])
  })
})

test('a month starts on the billing day, and its history outlives a reset', async () => {
  const { passing, time, gate } = quota({ ...byOrg, limit: 2, anchor: 'user.billingDay', history: '400d' })
  const user = { org: 'acme', billingDay: 31 }
  time.now = Date.UTC(2027, 1, 27)
  expect(await passing(3, user)).toBe(2)
  time.now += DAY
  expect(await passing(1, user)).toBe(1)
  await gate.reset('acme')
  expect(await gate.history('acme')).toEqual([
    { from: Date.UTC(2027, 1, 28), to: Date.UTC(2027, 2, 31), used: 1 },
    { from: Date.UTC(2027, 0, 31), to: Date.UTC(2027, 1, 28), used: 2 },
  ])
})

describe('warnAt', () => {
  const limit = { ...byOrg, limit: 100, warnAt: [0.07, 1] }

  test('fires once for each key, share and period, across gates', async () => {
    const time = { now: START }
    const shared = { store: memoryStore(), clock: () => time.now }
    const [one, other] = [quota(limit, shared), quota(limit, shared)]
    const fired = () => [...one.thresholds(), ...other.thresholds()]
    await one.passing(6, { org: 'acme' })
    expect(fired()).toEqual([])
    for (const gate of [one, other, one, other]) await gate.passing(30, { org: 'acme' })
    await one.gate.reset('acme')
    await other.passing(10, { org: 'acme' })
    expect(fired()).toMatchObject([
      { limit: 'monthly', key: 'acme', share: 0.07, used: 7, size: 100, resetMs: 31 * DAY },
      { share: 1, used: 100 },
    ])
    await one.passing(7, { org: 'globex' })
    time.now += 31 * DAY
    await one.passing(7, { org: 'acme' })
    expect(fired()).toHaveLength(4)
  })

  test('a share of 1 fires when a fixed cost no longer fits, but not for one dear request', async () => {
    const fixed = quota({ ...byOrg, limit: 100, cost: 30, warnAt: [0.95, 1] })
    expect(await fixed.passing(3, { org: 'acme' })).toBe(3)
    expect(fixed.thresholds()).toEqual([])
    await fixed.passing(3, { org: 'acme' })
    expect(fixed.thresholds()).toMatchObject([{ share: 1, used: 90, size: 100 }])
    expect(await fixed.gate.usage('acme')).toMatchObject([{ used: 90 }])
    const varying = quota({ ...byOrg, limit: 100, cost: () => 60, warnAt: 1 })
    expect([await varying.passing(2, { org: 'acme' }), varying.thresholds()]).toEqual([1, []])
  })

  test('leaves the charges of other limits unread', () => {
    const charge = new Proxy({}, { get: (_, field) => (field === 'limit' ? {} : expect.unreachable()) })
    expect(warnAt.onTake?.({ extras: {} } as never, [charge as never], true)).toBeUndefined()
  })

  test('goes by the true cost, and by the longest window', async () => {
    const limits = [
      { limit: 100, window: '1m' },
      { limit: 1000, window: 'month' },
    ]
    const { as, thresholds } = quota({
      by: 'user.org',
      limits,
      cost: 90,
      settle: 'header:x-cost',
      warnAt: [0.05, 1],
    })
    const costing = async (cost: string) =>
      (await as({ org: 'acme' })).finish(new Response(null, { headers: { 'x-cost': cost } }))
    await costing('10')
    expect(thresholds()).toEqual([])
    await costing('5000')
    expect(thresholds()).toMatchObject([{ share: 0.05, used: 5010 }, { share: 1 }])
  })
})

test.each([
  [{ warnAt: 80 }, /warnAt must be a share above 0 and at most 1/],
  [{ warnAt: [] }, /warnAt must be one value or a list/],
  [{ by: 'user.' }, /by must be ip, user/],
  [{ anchor: 0 }, /anchor must be a day of the month/],
  [{ anchor: 'billingDay' }, /anchor must be a day of the month/],
  [{ window: '30d', history: '1d' }, /history needs a window of day, week or month/],
])('the quota %j is refused', (options, message) => {
  const limits = { monthly: { limit: 5, window: 'month', ...options } as LimitOptions }
  expect(errorOf(() => createGate({ limits })).message).toMatch(message)
})

test('history names the limit that it needs', async () => {
  await expect(quota({ ...byOrg, limit: 1 }).gate.history('acme')).rejects.toMatchObject({
    code: 'NO_HISTORY',
  })
})
