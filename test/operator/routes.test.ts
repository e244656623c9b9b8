import { memoryStore } from 'headgate'
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { controlsOf } from '../../src/features/controls/controls.ts'
import { hasRedis, startRedis } from '../support/redis.mjs'
import { ANN, AS_ANN, BOB, OPERATOR, operate, START, TOKEN } from './support.ts'

const READ_TOKEN = 'a-token-that-only-reads'
const keysOf = (rows: { key: string }[]): string[] => rows.map(({ key }) => key)

afterEach(() => void vi.unstubAllEnvs())

describe('read-only access', () => {
  it.each([
    ['a token', { readToken: READ_TOKEN }],
    ['HEADGATE_READ_TOKEN', {}],
    ['authorize', { authorize: () => ({ actor: 'sam', readOnly: true }) }],
  ])('by %s may read, inspect and explain, and nothing else', async (name, options) => {
    if (name === 'HEADGATE_READ_TOKEN') vi.stubEnv(name, READ_TOKEN)
    const { gate, send } = operate({}, options)
    const statusOf = async (method: string, route: string, body?: object) =>
      (await send(method, `/api/${route}`, body, READ_TOKEN)).status
    for (const route of ['session', 'bans', 'overrides', 'audit', 'maintenance', 'live'])
      expect(await statusOf('GET', route), route).toBe(200)
    expect(await statusOf('POST', 'inspect', { client: ANN })).toBe(200)
    expect(await statusOf('POST', 'explain', { url: '/' })).toBe(200)
    for (const route of [
      'bans',
      'unban',
      'reset',
      'override',
      'clear-override',
      'maintenance',
      'not-written-yet',
    ])
      expect(await statusOf('POST', route, { client: ANN, duration: '1h' }), route).toBe(403)
    for (const method of ['DELETE', 'PUT', 'PATCH'])
      expect(await statusOf(method, `bans?client=${ANN}`)).toBe(403)
    expect(await gate.audit()).toEqual([])
  })

  it.each([
    [{ readToken: TOKEN }, 'INVALID_READ_TOKEN'],
    [{ readToken: 'tiny' }, 'INVALID_READ_TOKEN'],
    [{ readToken: READ_TOKEN, authorize: () => true }, 'INVALID_OPTION'],
  ])('stops start-up with %j', (options, code) => {
    expect(() => operate({}, options)).toThrow(
      expect.objectContaining({ code, message: expect.not.stringMatching(/tiny|a-token/) }),
    )
  })
})

describe('the actor', () => {
  it.each([
    [{}, undefined, 'admin token'],
    [{}, '<b>ann</b>', 'admin token: <b>ann</b>'],
    [{ authorize: () => true }, 'ann', 'dashboard: ann'],
    [{ authorize: async () => ({ actor: 'sam@example.com' }) }, 'ann', 'sam@example.com'],
  ])('with %j and the name %s is %s', async (options, actor, audited) => {
    const { gate, events, order } = operate({}, options)
    await order('bans', { client: ANN, duration: '1h', actor })
    expect([await gate.audit(), events]).toMatchObject([
      [{ actor: audited }],
      [{ type: 'ban', actor: audited }],
    ])
  })

  it.each([
    {},
    { user: { id: 1 } },
    { actor: 'sam', expires: 1 },
    { actor: '' },
    { actor: { id: 1 } },
    { actor: 'sam', readOnly: 'yes' },
    { actor: 'sam', readOnly: undefined },
    { readOnly: true },
    Object.assign(new (class Session {})(), { actor: 'sam' }),
  ])('is nobody where authorize returns %j', async (answer) => {
    expect((await operate({}, { authorize: () => answer }).send('GET', '/api/session')).status).toBe(401)
  })
})

it('tells the page who it is and what it may do', async () => {
  const session = await operate().read('session')
  expect(session).toMatchObject({
    actor: 'admin token',
    verified: false,
    readOnly: false,
    address: OPERATOR,
    fleet: false,
    controlsUnavailable: null,
    maintenance: { on: false, byPolicy: false },
  })
  expect(session.limits).toContainEqual({
    name: 'monthly',
    by: ['user.org'],
    shadow: false,
    quota: true,
    tiered: false,
    windows: ['month'],
  })
})

describe('the lists', () => {
  it('find a ban by any spelling of an address, and inside a range', async () => {
    const { gate, read } = operate()
    await gate.ban('2001:db8:0:1::7', '1h', { reason: 'spam', actor: 'ops' })
    await gate.ban('198.51.100.0/24', '2h', { reason: 'crawler' })
    const search = async (text: string) => (await read(`bans?search=${encodeURIComponent(text)}`)).bans
    expect(await search('2001:0DB8:0000:0001:0:0:0:7')).toEqual([
      {
        key: '2001:db8::/56',
        limit: null,
        remainingMs: 3_600_000,
        endsAt: START + 3_600_000,
        reason: 'spam',
        actor: 'ops',
      },
    ])
    expect(await search('198.51.100.77')).toMatchObject([
      { key: '198.51.100.0/24', range: true, reason: 'crawler' },
    ])
    expect(await search('198.51.101.77')).toEqual([])
  })

  it("give a limit's own ban no reason from an earlier manual one", async () => {
    const { gate, clock, visit, read } = operate()
    await gate.ban(ANN, '1m', { limit: 'login', reason: 'earlier' })
    clock.now += 60_000
    await visit(ANN, '/login', 2)
    expect((await read('bans')).bans).toEqual([
      { key: ANN, limit: 'login', remainingMs: 7_200_000, endsAt: clock.now + 7_200_000 },
    ])
  })

  it('search and page 100,000 range bans and overrides', async () => {
    const store = memoryStore()
    const { read } = operate({ store })
    for (let at = 0; at < 100_000; at++) {
      const times = { setAt: START - at, until: START + 1000 + at }
      const key = `${10 + (at >> 16)}.${(at >> 8) & 255}.${at & 255}.0/24`
      controlsOf(store).apply({ kind: 'range', limit: '', key, ...times })
      controlsOf(store).apply({ kind: 'override', limit: 'monthly', key: `org-${at}`, size: at, ...times })
    }
    expect(keysOf((await read('bans?search=10.1.2.3')).bans)).toEqual(['10.1.2.0/24'])
    expect(await read('bans?search=10.1.0.0/16&offset=1&count=1')).toMatchObject({
      total: 256,
      bans: [{ key: '10.1.254.0/24' }],
    })
    expect(keysOf((await read('bans?offset=1&count=2')).bans)).toEqual(['11.134.158.0/24', '11.134.157.0/24'])
    expect(keysOf((await read('overrides?count=2')).overrides)).toEqual(['org-0', 'org-1'])
    const { total, overrides } = await read('overrides?limit=monthly&offset=99998')
    expect([total, keysOf(overrides)]).toEqual([100_000, ['org-99998', 'org-99999']])
    expect((await read('overrides?search=ORG-9999')).total).toBe(11)
  })

  it('filter and page the audit log', async () => {
    const { gate, read } = operate()
    await gate.ban(ANN, '1h', { actor: 'Sam' })
    await gate.override('ann', { limit: 'seat', size: 5000, duration: '7d', reason: 'trial' })
    await gate.ban(BOB, 'forever')
    const summaries = async (query: string) =>
      (await read(`audit?${query}`)).entries.map(({ summary }: { summary: string }) => summary)
    for (const query of ['key=ann', 'limit=seat', 'action=override', 'search=TRIAL', 'offset=1&count=1'])
      expect(await summaries(query), query).toEqual([
        'Gave user:ann under limit "seat" size 5,000 for 7 days.',
      ])
    expect(await summaries('actor=sam')).toEqual([`Banned ${ANN} from every route for 1 hour.`])
    expect((await read('audit?count=1')).total).toBe(3)
  })

  it.each([
    'audit?count=0',
    'audit?count=1001',
    'audit?offset=-1',
    'audit?action=bans',
    'audit?limit=50',
    'overrides?limit=apy',
    'overrides?serch=a',
  ])('refuse %s', async (route) => expect((await operate().read(route)).status).toBe(400))
})

it.skipIf(!(await hasRedis()))(
  'on Redis, one server shows and undoes what another did, and an outage hides no gap',
  async () => {
    const redis = await startRedis()
    onTestFinished(() => redis.stop())
    const [one, other] = [0, 1].map(() => operate({ store: redis.url, fleet: true, clock: undefined }))
    await one.visit(ANN, '/app', 2, AS_ANN)
    await one.visit(ANN, '/docs/a')
    await one.order('override', { client: 'acme', limit: 'monthly', size: 9, actor: 'ann' })
    await one.order('bans', { client: '203.0.113.0/24', duration: '1h', reason: 'crawler' })
    await one.order('bans', { client: ANN, duration: '2h', limit: 'api', reason: 'spam' })

    expect((await other.inspect('acme')).limits).toMatchObject([
      { windows: [{ used: 2, size: 9 }], override: { actor: 'admin token: ann' } },
    ])
    const found = await other.inspect(ANN)
    expect(found).toMatchObject({ complete: true, bans: [{ reason: 'spam' }, { reason: 'crawler' }] })
    expect(found.limits).toContainEqual(expect.objectContaining({ limit: 'pages' }))
    expect((await other.order('unban', { client: '203.0.113.0/24' })).outcome.status).toBe('done')
    expect(keysOf((await one.read('bans')).bans)).toEqual([ANN])

    await redis.stop()
    expect(await other.inspect('acme')).toMatchObject({
      complete: false,
      limits: [{ answered: false, override: { size: 9 } }],
    })
    expect(await other.read('session')).toMatchObject({ fleet: true })
    expect((await other.order('override', { client: 'acme', limit: 'monthly', size: 1 })).status).toBe(503)
  },
)
