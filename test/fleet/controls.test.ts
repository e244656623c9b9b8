import ipaddr from 'ipaddr.js'
import { describe, expect, it } from 'vitest'
import { RangeTable } from '../../src/features/controls/range-table.ts'
import { rangeHolds, spellRange } from '../../src/features/controls/ranges.ts'
import { engineOf } from '../../src/gate/gate.ts'
import { createGate, memoryStore } from '../../src/index.ts'
import { identify, START, testGate } from '../gate/support.ts'
import { seededRandom } from '../support/random.ts'

const HOUR = 3_600_000
const as = (user: string, tier = 'free') => ({ headers: { user, tier } })
const passed = (statuses: number[]) => statuses.filter((status) => status === 200).length
const plans = (api: object = {}) =>
  testGate({
    identify,
    limits: {
      api: { limit: 2, window: '1h', by: 'user', tiers: true, ...api },
      pages: { limit: 2, window: '1m' },
    },
    rules: [
      { path: '/api', limit: 'api' },
      { path: '/page', limit: 'pages' },
      { path: '/assets/**', skip: true },
    ],
  })

describe('an override', () => {
  it('for a key beats one for every key, which beats the tier', async () => {
    const { gate, statuses } = plans()
    await gate.override('*', { limit: 'api', size: 3 })
    await gate.override('ann', { limit: 'api', size: 5 })
    expect(passed(await statuses(12, '/api', as('ann', 'pro')))).toBe(5)
    expect(passed(await statuses(12, '/api', as('bob', 'pro')))).toBe(3)
    expect(await gate.clearOverride('*')).toBe(true)
    expect(passed(await statuses(12, '/api', as('bob', 'pro')))).toBe(7)
  })

  it('keeps what was counted, shows in headers and usage, and ends on time', async () => {
    const { gate, statuses, visit, time } = plans()
    await statuses(2, '/api', as('ann'))
    await gate.override('ann', { limit: 'api', size: 10, duration: '5m', reason: 'trial' })
    const { headers } = await visit('/api', as('ann'))
    expect([headers.get('x-ratelimit-limit'), headers.get('x-ratelimit-remaining')]).toEqual(['10', '7'])
    expect(await gate.usage('ann', { limit: 'api' })).toMatchObject([{ limit: 10, used: 3, remaining: 7 }])
    time.now += 299_999
    expect(await gate.overrides()).toEqual([
      { key: 'user:ann', limit: 'api', size: 10, remainingMs: 1, reason: 'trial' },
    ])
    expect(await statuses(1, '/api', as('ann'))).toEqual([200])
    time.now += 1
    expect([await statuses(1, '/api', as('ann')), await gate.overrides()]).toEqual([[429], []])
    expect(await gate.clearOverride('ann')).toBe(false)
  })

  it('may be unlimited, or 0', async () => {
    const { gate, statuses } = plans()
    expect(await gate.override('ann', { limit: 'api', size: 'unlimited' })).toMatchObject({ size: Infinity })
    await gate.override('bob', { limit: 'api', size: 0 })
    expect(passed(await statuses(30, '/api', as('ann')))).toBe(30)
    expect(await statuses(1, '/api', as('bob'))).toEqual([429])
  })

  it('sizes the longest window, or each window by a list', async () => {
    const limits = [
      { limit: 3, window: '1m' },
      { limit: () => 4, window: 'month' },
    ]
    const { gate } = plans({ limit: undefined, window: undefined, limits })
    const sizes = async () =>
      (await gate.usage('ann', { limit: 'api', user: { id: 'ann', tier: 'plus' } })).map(({ limit }) => limit)
    await gate.override('ann', { limit: 'api', size: 100 })
    expect(await sizes()).toEqual([6, 100])
    await gate.override('ann', { limit: 'api', size: [9, 50] })
    expect(await sizes()).toEqual([9, 50])
  })

  it("leaves a bucket's own burst as the tier made it", async () => {
    const { gate, statuses } = plans({ algorithm: 'token-bucket', burst: 3 })
    await gate.override('ann', { limit: 'api', size: 100 })
    expect(passed(await statuses(20, '/api', as('ann', 'plus')))).toBe(6)
  })

  it('sizes the budget for prefetches too', async () => {
    const { gate } = plans()
    await gate.override('203.0.113.7', { limit: 'pages', size: 0 })
    const view = {
      method: 'GET',
      target: '/page',
      address: '203.0.113.7',
      prefetch: true,
      header: () => undefined,
    }
    expect((await engineOf(gate).decide(view as never)).allowed).toBe(false)
  })

  it('in shadow mode counts on, refuses nobody and starts no ban', async () => {
    const { gate, statuses, events } = plans({ ban: '1d' })
    await statuses(1, '/api', as('ann'))
    await gate.override('*', { limit: 'api', mode: 'shadow' })
    await gate.override('ann', { limit: 'api', size: 3 })
    expect(await statuses(3, '/api', as('ann'))).toEqual([200, 200, 200])
    expect(events.filter(({ type }) => type === 'would-refuse')).toHaveLength(1)
    expect([await gate.bans(), await gate.usage('ann', { limit: 'api' })]).toMatchObject([[], [{ used: 3 }]])
  })

  it("enforces a shadow limit on its counts, without the trial's bans", async () => {
    const { gate, statuses, time } = plans({ mode: 'shadow', window: '1m', ban: '1d' })
    await statuses(3, '/api', as('ann'))
    time.now += 60_000
    await statuses(1, '/api', as('bob'))
    await gate.override('*', { limit: 'api', mode: 'enforce' })
    expect([await statuses(1, '/api', as('ann')), await statuses(2, '/api', as('bob'))]).toEqual([
      [200],
      [200, 429],
    ])
    expect(await gate.bans()).toMatchObject([{ key: 'user:bob', limit: 'api' }])
    expect(await gate.unban('bob')).toBe(true)
  })

  it("reaches a handler's route that has already run, outlives a reload, and is shared with the store", async () => {
    const policy = { store: memoryStore(), limits: { api: { limit: 1, window: '1h' } } }
    const [gate, other] = [createGate(policy), createGate(policy)]
    const handler = gate.protect(() => new Response(), { limit: 'api' })
    const status = async () =>
      (await handler(new Request('http://app.example/'), { address: '203.0.113.7' })).status
    expect([await status(), await status()]).toEqual([200, 429])
    await other.override('203.0.113.7', { size: 3 })
    expect(await status()).toBe(200)
    gate.reload(policy)
    expect([await status(), await status()]).toEqual([200, 429])
  })

  it('can be cleared after its limit has left the policy', async () => {
    const { gate } = plans()
    await gate.override('ann', { limit: 'api', size: 5 })
    gate.reload({})
    expect([await gate.clearOverride('user:ann', { limit: 'api' }), await gate.overrides()]).toEqual([
      true,
      [],
    ])
  })

  it.each([
    ['ann', { limit: 'apo', size: 1 }, 'UNKNOWN_LIMIT', /"apo"/],
    ['ann', { size: 1 }, 'INVALID_OPTION', /api, pages/],
    [
      'ann',
      { limit: 'pages', size: 1 },
      'INVALID_KEY',
      /"ann" can never be a key of limit "pages", which counts by ip/,
    ],
    ['198.51.100.0/24', { limit: 'api', size: 1 }, 'INVALID_KEY', /never/],
    ['', { limit: 'api', size: 1 }, 'INVALID_KEY', /not empty/],
    ['ann', { limit: 'api' }, 'INVALID_OPTION', /size is missing/],
    ['ann', { limit: 'api', size: -1 }, 'INVALID_OPTION', /whole number/],
    ['ann', { limit: 'api', size: [1, 2] }, 'INVALID_OPTION', /one number/],
    ['ann', { limit: 'api', size: 1, duration: 'soon' }, 'INVALID_DURATION', /duration/],
    ['ann', { limit: 'api', size: 1, reason: 'x'.repeat(301) }, 'INVALID_OPTION', /301 characters/],
    ['ann', { limit: 'api', size: 1, actor: 7 }, 'INVALID_OPTION', /actor must be text/],
    ['ann', { limit: 'api', sise: 1 }, 'UNKNOWN_FIELD', /size/],
  ])('of %j with %j fails, and changes nothing', async (key, options, code, message) => {
    const { gate } = plans()
    await expect(gate.override(key, options as never)).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    })
    expect([await gate.overrides(), await gate.audit()]).toEqual([[], []])
  })
})

describe('a ban', () => {
  it('on a range covers its addresses on every route that is not skipped, until it ends', async () => {
    const { gate, status, visit, time } = plans()
    await gate.ban('198.51.100.77/24', '1h')
    await gate.ban('2001:DB8:7::/48', 'forever')
    const from = (...addresses: string[]) => Promise.all(addresses.map((address) => status('/', { address })))
    expect(await from('198.51.100.0', '::ffff:198.51.100.255', '2001:db8:7:ffff::1')).toEqual([429, 429, 429])
    expect(await from('198.51.99.255', '198.51.101.0', '2001:db8:8::')).toEqual([200, 200, 200])
    expect(await status('/assets/a.js', { address: '198.51.100.1' })).toBe(200)
    expect((await visit('/page', { address: '198.51.100.1' })).headers.get('retry-after')).toBe('3600')
    expect(await gate.bans()).toEqual([
      { key: '198.51.100.0/24', remainingMs: HOUR },
      { key: '2001:db8:7::/48', remainingMs: Infinity },
    ])
    expect([await gate.unban('198.51.100.1'), await gate.unban('2001:db8:7:0::/48')]).toEqual([false, true])
    time.now += HOUR
    expect([await from('198.51.100.1', '2001:db8:7::1'), await gate.bans()]).toEqual([[200, 200], []])
  })

  it("on a range or an address under a limit covers that limit's routes, whatever it counts by", async () => {
    const { gate, status } = plans()
    await gate.ban('203.0.113.0/24', '1h', { limit: 'pages' })
    expect([await status('/page'), await status('/'), await status('/api', as('ann'))]).toEqual([
      429, 200, 200,
    ])
    await gate.ban('203.0.113.7', '1h', { limit: 'api' })
    expect([await status('/api', as('ann')), await status('/api'), await status('/')]).toEqual([
      429, 429, 200,
    ])
    expect(await gate.bans()).toHaveLength(2)
    expect(await gate.unban('203.0.113.7')).toBe(true)
    expect([await status('/api', as('ann')), await status('/api'), await status('/page')]).toEqual([
      200, 200, 429,
    ])
  })

  it.each(['bob', '198.51.100', '198.51.100.0/33'])(
    'on %s under a limit by address is an error',
    async (key) => {
      await expect(plans().gate.ban(key, '1h', { limit: 'pages' })).rejects.toMatchObject({
        code: 'INVALID_KEY',
      })
    },
  )

  it('under a limit by several things takes only a whole key of that form', async () => {
    const { gate, status } = plans({ by: ['ip', 'user'] })
    for (const key of ['ann', '["a","b"]', '["203.0.113.7"]', '["203.0.113.7","ann"]'])
      await expect(gate.ban(key, '1h', { limit: 'api' })).rejects.toMatchObject({ code: 'INVALID_KEY' })
    await gate.ban('["203.0.113.7","user:ann"]', '1h', { limit: 'api' })
    expect([await status('/api', as('ann')), await status('/api', as('bob'))]).toEqual([429, 200])
  })

  it.each(['0.0.0.0/0', '10.0.0.0/15', '2001:db8::/31'])('on %s needs force', async (range) => {
    const { gate } = plans()
    await expect(gate.ban(range, '1h')).rejects.toThrow(/very wide range/)
    await gate.ban(range, '1h', { force: true })
    expect(await gate.bans()).toMatchObject([{ key: range }])
  })

  it('on a range covers what ipaddr.js says that it does', () => {
    const { next: random } = seededRandom(17)
    const below = (bound: number) => Math.floor(random() * bound)
    for (let round = 0; round < 2000; round++) {
      const bytes = Array.from({ length: round % 2 ? 4 : 16 }, (_, at) =>
        at > 1 && round % 4 === 0 && below(4) ? 0 : below(256),
      )
      const length = below(bytes.length * 8 + 1)
      const text = `${ipaddr.fromByteArray(bytes)}/${length}`
      const flipped = below(bytes.length * 8)
      bytes[flipped >> 3] ^= 128 >> (flipped & 7)
      const near = ipaddr.fromByteArray(bytes)
      const range = spellRange(text) as string
      const table = new RangeTable().set(range, { until: 1 } as never)
      const covers = near.match(ipaddr.parseCIDR(text))
      const address = spellRange(`${near}/${bytes.length * 8}`) as string
      expect([table.covering(address) !== undefined, rangeHolds(range, address)], text).toEqual([
        covers,
        covers,
      ])
    }
  })

  it('among ranges that overlap, come and go, is the one that ends last', () => {
    const { int } = seededRandom(18)
    const table = new RangeTable()
    for (let until = 1; until <= 2000; until++) {
      const [start, bits] = until % 2 ? ['10.0.0.', 32] : ['2001:db8::', 128]
      const range = spellRange(`${start}${int(1, 99)}/${bits - int(0, 8)}`) as string
      if (int(0, 1)) table.delete(range)
      else table.set(range, { until } as never)
      const address = `${start}${int(1, 99)}`
      const ends = [...table].flatMap(([each, control]) => (rangeHolds(each, address) ? control.until : []))
      expect(table.covering(address)?.until ?? 0, address).toBe(Math.max(0, ...ends))
    }
  })
})

describe('an unban', () => {
  const policy = {
    limits: {
      login: { limit: 1, window: '15m', ban: '15m' },
      monthly: { limit: 1, window: 'month' },
    },
    rules: [
      { path: '/login', limit: 'login' },
      { path: '/report', limit: 'monthly' },
    ],
  }

  it('lets in a client whose limit is still spent, and leaves its quota', async () => {
    const { gate, statuses } = testGate(policy)
    await statuses(1, '/report')
    await statuses(2, '/login')
    await gate.ban('203.0.113.7', '1h', { limit: 'monthly' })
    expect(await gate.unban('203.0.113.7')).toBe(true)
    expect([await statuses(1, '/login'), await statuses(1, '/report')]).toEqual([[200], [429]])
  })

  it('of a client that had no ban leaves its counts', async () => {
    const { gate, statuses } = testGate(policy)
    await statuses(1, '/login')
    expect([await gate.unban('203.0.113.7'), await statuses(1, '/login')]).toEqual([false, [429]])
  })

  it.each([
    [{ siteOnly: true }, 'login'],
    [{ limit: 'login' }, undefined],
  ])('with %j lifts that ban alone', async (scope, left) => {
    const { gate, statuses } = testGate(policy)
    await statuses(2, '/login')
    await gate.ban('203.0.113.7', 'forever')
    expect(await gate.unban('203.0.113.7', scope)).toBe(true)
    expect((await gate.bans()).map(({ limit }) => limit)).toEqual([left])
  })
})

describe('the maintenance switch', () => {
  it('closes the site until it is switched off, or its time is up', async () => {
    const { gate, visit, status, time } = plans()
    expect(await gate.maintenance(true)).toEqual({ on: true, remainingMs: Infinity })
    expect((await visit()).headers.get('retry-after')).toBe('300')
    expect([await status(), await status('/assets/a.js')]).toEqual([503, 200])
    expect([await gate.maintenance(false), await status()]).toEqual([{ on: false }, 200])
    await gate.maintenance(true, { duration: '10m', message: 'Back at noon.', except: '/status' })
    const { response } = await visit()
    expect([response?.headers.get('retry-after'), (await response?.json())?.detail]).toEqual([
      '600',
      'Back at noon.',
    ])
    expect(await status('/status')).toBe(200)
    time.now += 600_000
    expect([await status(), await gate.maintenance()]).toEqual([200, { on: false }])
  })

  it("keeps the exceptions of the policy's own maintenance", async () => {
    const { gate, status } = testGate({
      maintenance: { enabled: false, except: '/health', allow: '192.0.2.0/24' },
    })
    await gate.maintenance(true)
    expect([await status('/'), await status('/health'), await status('/', { address: '192.0.2.9' })]).toEqual(
      [503, 200, 200],
    )
  })

  it('takes nothing but true or false', async () => {
    await expect(plans().gate.maintenance('off' as never)).rejects.toThrow(/true or false/)
  })
})

describe('the audit log', () => {
  it('has each change, newest first, and each is an event', async () => {
    const { gate, events, statuses } = plans()
    const by = { actor: 'ops', reason: '<b>why</b>\u0000\ud800' }
    await statuses(1, '/api', as('ann'))
    await gate.ban('198.51.100.0/24', 'forever', by)
    await gate.ban('ann', '1h', { limit: 'api', ...by })
    await gate.unban('ann', by)
    await gate.reset('ann', by)
    await gate.override('ann', { limit: 'api', size: Infinity, duration: '1h', ...by })
    await gate.clearOverride('ann', by)
    await gate.maintenance(true, by)
    await gate.maintenance(false, by)
    const changes = [
      ['ban', { key: '198.51.100.0/24', durationMs: Infinity }],
      ['ban', { key: 'user:ann', limit: 'api', durationMs: HOUR }],
      ['unban', { key: 'user:ann' }],
      ['reset', { key: 'user:ann' }],
      ['override', { key: 'user:ann', limit: 'api', size: Infinity, durationMs: HOUR }],
      ['clear-override', { key: 'user:ann', limit: 'api' }],
      ['maintenance', { on: true, durationMs: Infinity }],
      ['maintenance', { on: false }],
    ] as const
    expect(events).toEqual(changes.map(([type, facts]) => ({ type, time: START, ...facts, ...by })))
    expect(await gate.audit()).toEqual(
      changes.map(([action, facts]) => ({ action, time: START, ...facts, ...by })).reverse(),
    )
    expect((await gate.audit({ key: 'ann', count: 2 })).map(({ action }) => action)).toEqual([
      'clear-override',
      'override',
    ])
    expect(await gate.audit({ key: '198.51.100.9/24' })).toHaveLength(1)
  })

  it('has nothing of a call that changed nothing, and a reset that never could says so', async () => {
    const { gate, events, warnings } = plans()
    await gate.reset('ann')
    await gate.unban('ann')
    await gate.clearOverride('ann')
    await gate.maintenance(false)
    expect(warnings).toEqual([])
    await gate.reset('ann', { limit: 'pages' })
    expect([events, await gate.audit(), warnings]).toEqual([
      [],
      [],
      [expect.stringMatching(/^KEY_NEVER_SEEN/)],
    ])
  })

  it('holds only the digest of an API key', async () => {
    const { gate, status, events } = plans({ by: 'header:key' })
    await status('/api', { headers: { key: 's3cret' } })
    await gate.override('s3cret', { limit: 'api', size: 9 })
    await gate.reset('s3cret')
    expect(await gate.audit({ key: 's3cret' })).toHaveLength(2)
    expect(JSON.stringify([events, await gate.audit(), await gate.overrides()])).not.toContain('s3cret')
  })
})

it('a policy that has no controls runs no step for them', async () => {
  const { gate, status } = plans()
  const size = async () => {
    const { pipeline } = await engineOf(gate).decide({
      method: 'GET',
      target: '/',
      header: () => undefined,
    } as never)
    return pipeline.steps.length + pipeline.onClaim.length
  }
  const before = await size()
  await gate.ban('203.0.113.7', '1h')
  expect([await status(), await size()]).toEqual([429, before])
  await gate.ban('198.51.100.0/24', '1h')
  expect(await size()).toBe(before + 1)
})
