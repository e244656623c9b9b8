import { describe, expect, it, vi } from 'vitest'
import { memoryStore, type Store } from '../../src/index.ts'
import { identify, testGate } from './support.ts'

const perMinute = (limit: number) => ({ limit, window: '1m' })

describe('limits in a policy', () => {
  it('applies a top-level limit to every request, for each address', async () => {
    const { statuses, status, visit, time } = testGate(perMinute(2))
    expect(await statuses(3)).toEqual([200, 200, 429])
    expect(await status('/other', { address: '203.0.113.8' })).toBe(200)
    expect(await visit()).toMatchObject({
      allowed: false,
      reason: 'limit',
      limit: 'default',
      client: '203.0.113.7',
    })
    time.now += 60_000
    expect(await visit()).toMatchObject({ allowed: true, reason: 'ok', response: undefined })
  })

  it('takes a preset or a list of windows at the top', async () => {
    expect((await testGate({ preset: 'auth' }).statuses(6)).at(-1)).toBe(429)
    const { statuses, time } = testGate({ limits: [{ limit: 2, window: '1s' }, perMinute(3)] })
    expect(await statuses(3)).toEqual([200, 200, 429])
    time.now += 1000
    expect(await statuses(2)).toEqual([200, 429])
  })

  it('shares one budget among the routes that name it', async () => {
    const { statuses } = testGate({
      limits: { exports: perMinute(4) },
      rules: [
        { path: '/export/csv', limit: 'exports' },
        { path: '/export/pdf', limit: 'exports' },
      ],
    })
    expect([...(await statuses(3, '/export/csv')), ...(await statuses(3, '/export/pdf'))]).toEqual([
      200, 200, 200, 200, 429, 429,
    ])
    expect(await statuses(1, '/export')).toEqual([200])
  })

  it('charges a limit once where two rules name it', async () => {
    const rules = [
      { path: '/api/**', limit: 'api' },
      { path: '/api/items', limit: ['api', 'api'] },
    ]
    expect(await testGate({ limits: { api: perMinute(2) }, rules }).statuses(3, '/api/items')).toEqual([
      200, 200, 429,
    ])
  })

  it('charges a limit once where a middleware and a handler both check', async () => {
    const { gate } = testGate({ limits: { api: perMinute(4) }, rules: [{ path: '/**', limit: 'api' }] })
    const handler = gate.protect(() => new Response('ok'), { limit: 'api' })
    const app = gate.protect((request, info: object) => handler(request, info))
    const seen = []
    for (let sent = 0; sent < 5; sent++) {
      // The forged header makes the outer check hand on a copy of the request.
      const request = new Request('http://app.example/', { headers: { 'x-headgate-user': 'forged' } })
      seen.push((await app(request, { address: '203.0.113.7' })).status)
    }
    expect(seen).toEqual([200, 200, 200, 200, 429])
  })

  it('matches by method, where GET covers HEAD', async () => {
    const { status } = testGate({ rules: [{ path: '/a', method: 'get', limit: perMinute(1) }] })
    expect([
      await status('/a'),
      await status('/a', { method: 'HEAD' }),
      await status('/a', { method: 'POST' }),
    ]).toEqual([200, 429, 200])
  })

  it('gives each limit written in a rule its own budget, which survives moving the rule', async () => {
    const rules = [
      { path: '/a', limit: perMinute(1) },
      { path: '/b', limit: perMinute(1) },
    ]
    const { gate, status } = testGate({ rules, clock: undefined })
    expect([await status('/a'), await status('/b')]).toEqual([200, 200])
    gate.reload({ rules: rules.toReversed().slice(1) })
    expect(await status('/a')).toBe(429)
  })

  it('exempts with skip and without, but not a doubtful spelling', async () => {
    const { statuses, visit } = testGate({
      limits: { api: perMinute(1) },
      rules: [
        { path: '/**', limit: 'api' },
        { path: '/assets/**', skip: true },
        { path: '/health', without: ['api'] },
      ],
    })
    expect(await statuses(3, '/assets/app.js')).toEqual([200, 200, 200])
    expect(await statuses(3, '/health/')).toEqual([200, 200, 200])
    expect(await visit('/assets/app.js')).toMatchObject({ reason: 'skipped', rule: '/assets/**' })
    expect(await statuses(1, '/')).toEqual([200])
    for (const path of ['/assets//app.js', '/assets/..%2Fsecret', '/ASSETS/app.js', '/assetsx', '//health']) {
      expect(await statuses(1, path), path).toEqual([429])
    }
  })

  it('lets no extra slash, case or encoding get round a rule', async () => {
    const { status } = testGate({ rules: [{ path: '/api/login', method: 'POST', limit: perMinute(1) }] })
    expect(await status('/api/login', { method: 'POST' })).toBe(200)
    for (const path of [
      '/api//login',
      '//api/login',
      '/api/login/',
      '/API/Login',
      '/api/%6cogin',
      '/api%2flogin',
    ]) {
      expect(await status(path, { method: 'POST' }), path).toBe(429)
    }
  })

  it('answers 400 to a path that cannot be decoded and 414 to one over 8 KiB, charging neither', async () => {
    const { status } = testGate(perMinute(1))
    expect([await status('/%zz'), await status('/%c0%af'), await status(`/${'a'.repeat(8192)}`)]).toEqual([
      400, 400, 414,
    ])
    expect(await status(`/${'a'.repeat(8191)}`)).toBe(200)
  })

  it('inherits with extends, and counts apart', async () => {
    const { statuses, visit } = testGate({
      limits: { child: { extends: 'parent', limit: 1 }, parent: { limit: 3, window: '1h', ban: '2h' } },
      rules: [
        { path: '/child', limit: 'child' },
        { path: '/parent', limit: 'parent' },
      ],
    })
    expect(await statuses(1, '/child')).toEqual([200])
    expect((await visit('/child')).headers.get('retry-after')).toBe('7200')
    expect(await statuses(4, '/parent')).toEqual([200, 200, 200, 429])
  })

  it('charges none when one refuses, across stores', async () => {
    const { statuses, visit } = testGate({
      limits: { wide: perMinute(10), narrow: { ...perMinute(1), store: memoryStore() } },
      rules: [{ limit: 'wide' }, { path: '/narrow', limit: 'narrow' }],
    })
    expect(await statuses(4, '/narrow')).toEqual([200, 429, 429, 429])
    expect((await visit('/')).headers.get('x-ratelimit-remaining')).toBe('8')
  })

  it('gives the address its charge back when a limit by user refuses', async () => {
    const { statuses, visit } = testGate({
      identify,
      limits: { address: perMinute(10), account: { ...perMinute(1), by: 'user' } },
      rules: [{ limit: 'address' }, { path: '/account', limit: 'account' }],
    })
    expect(await statuses(4, '/account', { headers: { user: 'ada' } })).toEqual([200, 429, 429, 429])
    expect((await visit('/')).headers.get('x-ratelimit-remaining')).toBe('8')
  })

  it('keeps the charge of a request that access refuses', async () => {
    const { statuses } = testGate({ ...perMinute(2), identify, rules: [{ path: '/in', require: 'user' }] })
    expect(await statuses(3, '/in')).toEqual([401, 401, 429])
  })

  it('asks the store once for a ban and all limits by address', async () => {
    const memory = memoryStore()
    const decide = vi.fn(async (requests) => memory.decide(requests))
    const store: Store = { shared: true, decide, bans: () => [], clear: () => {} }
    const { statuses } = testGate({
      store,
      limits: { a: perMinute(1), b: perMinute(5) },
      rules: [{ limit: ['a', 'b'] }],
    })
    expect(await statuses(2)).toEqual([200, 429])
    expect(decide).toHaveBeenCalledTimes(2)
  })

  it('passes exactly the limit of 50 requests at once', async () => {
    const { status } = testGate({ limit: async () => 3, window: '1m' })
    const seen = await Promise.all(Array.from({ length: 50 }, () => status()))
    expect(seen.filter((each) => each === 200)).toHaveLength(3)
  })

  it('computes a size and a cost for each request', async () => {
    const { status } = testGate({
      window: '1m',
      limit: ({ headers }) => (headers.has('big') ? 20 : 10),
      cost: ({ request }) => Number(new URL(request.url).searchParams.get('cost')),
    })
    expect([await status('/?cost=8'), await status('/?cost=8'), await status('/?cost=2')]).toEqual([
      200, 429, 200,
    ])
    expect(await status('/?cost=10', { headers: { big: '1' } })).toBe(200)
  })

  it('rejects a wrong computed cost, and charges nothing', async () => {
    const { visit } = testGate({
      limits: { plain: perMinute(5), costly: { ...perMinute(5), cost: () => 1.5 } },
      rules: [{ limit: 'plain' }, { path: '/costly', limit: 'costly' }],
    })
    await expect(visit('/costly')).rejects.toMatchObject({ code: 'INVALID_COST' })
    expect((await visit('/')).headers.get('x-ratelimit-remaining')).toBe('4')
  })

  it.each([
    [true, undefined, { free: 2, plus: 4, pro: 10, enterprise: 20, other: 2, constructor: 2 }],
    [{ gold: 3 }, undefined, { gold: 6, pro: 2 }],
    [true, { gold: 1.5 }, { gold: 3, pro: 2 }],
    [undefined, { gold: 3 }, { gold: 2, pro: 2 }],
  ])('scales by tiers %j under the policy table %j', async (tiers, table, sizes) => {
    const { visit } = testGate({
      identify,
      tiers: table,
      rules: [{ limit: { ...perMinute(2), by: 'user', tiers } }],
    })
    for (const [tier, size] of Object.entries(sizes)) {
      expect(
        (await visit('/', { headers: { user: tier, tier } })).headers.get('x-ratelimit-limit'),
        tier,
      ).toBe(`${size}`)
    }
  })

  it('counts and reports in shadow mode, but never refuses, bans or shows', async () => {
    const { statuses, events, visit, gate } = testGate({ ...perMinute(1), ban: '1h', mode: 'shadow' })
    expect(await statuses(3)).toEqual([200, 200, 200])
    expect(events.map(({ type }) => type)).toEqual(['would-refuse', 'would-refuse'])
    expect([...(await visit()).headers]).toEqual([])
    expect(await gate.bans()).toEqual([])
  })

  it('lets a shadow limit take no charge from an enforced one, nor count what that refuses', async () => {
    const { statuses, events } = testGate({
      limits: { real: perMinute(2), trial: { extends: 'real', limit: 1, mode: 'shadow' } },
      rules: [{ limit: ['real', 'trial'] }],
    })
    expect(await statuses(3)).toEqual([200, 200, 429])
    expect(events.map(({ type }) => type)).toEqual(['would-refuse', 'refused'])
  })

  it('turns limits and bans off with disableLimits, and leaves access on', async () => {
    const { statuses, gate } = testGate({
      ...perMinute(1),
      disableLimits: true,
      identify,
      rules: [{ path: '/in', require: 'user' }],
    })
    await gate.ban('203.0.113.7', '1h')
    expect(await statuses(3)).toEqual([200, 200, 200])
    expect(await statuses(1, '/in')).toEqual([401])
  })

  it('does not count a CORS preflight, and lets a script read the refusal', async () => {
    const origin = 'https://app.example'
    const { visit } = testGate({ ...perMinute(2), cors: { origins: origin } })
    const seen = []
    for (let pair = 0; pair < 3; pair++) {
      const preflight = await visit('/', {
        method: 'OPTIONS',
        headers: { origin, 'access-control-request-method': 'PUT' },
      })
      expect(preflight.response?.status).toBe(204)
      seen.push((await visit('/', { method: 'PUT', headers: { origin } })).response)
    }
    expect(seen.map((response) => response?.status)).toEqual([undefined, undefined, 429])
    expect(seen[2]?.headers.get('access-control-allow-origin')).toBe(origin)
    expect(seen[2]?.headers.get('access-control-expose-headers')).toContain('retry-after')
  })

  it('counts an OPTIONS request that is no preflight', async () => {
    expect(await testGate(perMinute(1)).statuses(2, '/', { method: 'OPTIONS' })).toEqual([200, 429])
  })

  it('keeps counts and bans over a reload, and the old policy when the new one is wrong', async () => {
    const { gate, statuses } = testGate({ ...perMinute(2), clock: undefined })
    await statuses(2)
    await gate.ban('203.0.113.9', '1h')
    gate.reload(perMinute(3))
    expect(await statuses(2)).toEqual([200, 429])
    expect(() => gate.reload({ limit: 100, window: 'soon' })).toThrow(/window/)
    expect(await statuses(1)).toEqual([429])
    expect(await statuses(1, '/', { address: '203.0.113.9' })).toEqual([429])
  })
})
