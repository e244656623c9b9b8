import { describe, expect, it } from 'vitest'
import { MemoryDocuments } from '../../src/limits/memory/documents.ts'
import type { Plan } from '../../src/operator/types.ts'
import { ANN, API_KEY, AS_ANN, BOB, failingStore, OPERATOR, operate, POLICY } from './support.ts'

const questionsOf = ({ plan }: { plan: Plan }): string[] => plan.confirm.map(({ code }) => code)

describe('an order', () => {
  it.each([
    ['bans', { client: '10.0.0.0/8', duration: '1h' }, 'wide-range'],
    ['bans', { client: BOB, duration: '15m', reason: 'again' }, 'shortens-ban'],
    ['bans', { client: '192.0.2.0/24', duration: '1h' }, 'locks-out'],
    ['bans', { client: OPERATOR, duration: '1h', reason: 'slip' }, 'locks-out'],
    ['reset', { client: 'acme' }, 'resets-quota'],
    ['override', { client: '*', limit: 'api', size: 1 }, 'every-key'],
    ['maintenance', { on: true }, 'closes-site'],
  ])('to %s %j asks first: %s', async (route, body, code) => {
    const { gate, visit, order } = operate({}, { basePath: '/ops' })
    await visit(ANN, '/app', 1, AS_ANN)
    await gate.ban(BOB, 'forever')
    const asked = await order(route, body)
    expect([asked.status, asked.code, questionsOf(asked)]).toEqual([409, 'CONFIRMATION_REQUIRED', [code]])
    const dryRun = await order(route, { ...body, dryRun: true, force: true })
    expect([dryRun.status, dryRun.plan, dryRun.outcome]).toEqual([200, asked.plan, undefined])
    expect(await gate.audit()).toHaveLength(1)
    expect((await order(route, { ...body, force: true })).outcome.status).toBe('done')
    expect(await gate.audit()).toHaveLength(2)
  })

  it.each([
    ['bans', { client: 'bob', duration: '1h', limit: 'api' }, 'client', /never be a key of limit "api"/],
    ['bans', { client: '198.51.100', duration: '1h', limit: 'api' }, 'client', /counts by ip/],
    ['bans', { client: ANN, duration: '1h', limit: 'trial' }, 'limit', /shadow mode/],
    ['bans', { client: '*', duration: '1h', limit: 'monthly' }, 'client', /override it to size 0/],
    ['bans', { client: ANN, duration: 'soon' }, 'duration', /such as "30s"/],
    ['bans', { client: ANN, duration: '1h', reason: 'x'.repeat(301) }, 'reason', /limit is 300/],
    ['bans', { client: ANN, duration: '1h', force: 'yes' }, 'force', /true or false/],
    ['unban', { client: 'bob', limit: 'api' }, 'client', /never be a key/],
    ['reset', { client: ANN, limit: 'montly' }, 'limit', /Did you mean monthly/],
    ['reset', { client: 'bob', limit: 'api' }, 'client', /never be a key/],
    ['reset', { client: '' }, 'client', /text/],
    ['override', { client: 'bob', limit: 'api', size: 5 }, 'client', /never be a key/],
    ['override', { client: ANN, limit: 'api', size: -1 }, 'size', /whole number/],
    ['override', { client: ANN, limit: 'api' }, 'size', /a size, a mode or both/],
    [
      'override',
      { client: 'ann-has-this-key', limit: 'monthly', size: 5 },
      'client',
      /is an API key.* Give acme\.$/,
    ],
    ['clear-override', { client: ANN, limit: 'apii' }, 'limit', /Did you mean api/],
    ['maintenance', { on: 'yes', dryRun: true }, 'on', /true or false/],
    ['maintenance', { on: true, except: ['health'], dryRun: true }, 'except', /\//],
    ['maintenance', { on: false, duration: '1h' }, 'duration', /not a known field/],
  ])('to %s %j is refused for its %s', async (route, body, field, detail) => {
    const { gate, order } = operate()
    expect(await order(route, body)).toMatchObject({
      status: 400,
      field,
      detail: expect.stringMatching(detail),
    })
    expect(await gate.audit()).toEqual([])
  })

  it.each([
    ['override', { client: ANN, limit: 'api', size: 5 }],
    ['bans', { client: '198.51.100.0/24', duration: '1h' }],
    ['maintenance', { on: true }],
  ])('to %s %j names fleet on a shared store without it', async (route, body) => {
    const answer = await operate({ store: failingStore() }).order(route, { ...body, dryRun: true })
    expect(answer).toMatchObject({ status: 400, detail: expect.stringContaining('fleet: true') })
  })

  it('keeps an API key out of its answer, the events and the audit log', async () => {
    const { gate, events, visit, order } = operate()
    await visit(ANN, '/keyed', 2, { 'x-api-key': API_KEY })
    const client = API_KEY
    const answers = [
      await order('bans', { client, limit: 'seat', duration: '1h' }),
      await order('override', { client, limit: 'keyed', size: 5 }),
      await order('bans', { client, limit: 'keyed', duration: '1h' }),
      await order('unban', { client }),
      await order('reset', { client }),
      await order('clear-override', { client, limit: 'keyed' }),
      await order('reset', { client }),
      await order('unban', { client }),
    ]
    expect(answers.map(({ outcome, status }) => outcome?.status ?? status)).toEqual([
      400,
      ...Array(5).fill('done'),
      'nothing',
      'nothing',
    ])
    expect(JSON.stringify([answers, events, await gate.audit()])).not.toContain(API_KEY)
  })
})

describe.each([
  ['bans', { duration: '1h' }],
  ['override', { size: 50 }],
])('an order to %s', (route, terms) => {
  it.each([
    ['acmee', 'monthly'],
    ['ann', 'monthly'],
    ['user:ann', 'monthly'],
    ['acme', 'seat'],
    [API_KEY, 'keyed'],
  ])('says that %s has no count under %s', async (client, limit) => {
    const { visit, order } = operate()
    await visit(ANN, '/app', 1, AS_ANN)
    const { plan, outcome } = await order(route, { client, limit, ...terms })
    expect([plan.notes, outcome.notes]).toEqual(
      Array(2).fill([expect.stringContaining(`Limit "${limit}" has no count for`)]),
    )
    expect(JSON.stringify(outcome)).not.toContain(API_KEY)
  })

  it('has no such doubt of a key with a count or a history, or of an address', async () => {
    const { gate, visit, order } = operate()
    await visit(ANN, '/app', 1, AS_ANN)
    await gate.reset('acme')
    for (const [client, limit] of [
      ['ann', 'seat'],
      ['acme', 'monthly'],
      [BOB, 'api'],
    ])
      expect((await order(route, { client, limit, ...terms })).outcome.notes, client).toEqual([])
  })
})

describe('a ban', () => {
  it('takes a token without its Bearer where the limit has seen it, and otherwise warns', async () => {
    const keyed = { by: 'header:authorization', limit: 9, window: '1h' }
    const { visit, order, inspect } = operate({ limits: { ...POLICY.limits, keyed } })
    const body = { client: API_KEY, duration: '1h', limit: 'keyed' }
    expect((await order('bans', { ...body, dryRun: true })).plan.notes).toEqual([
      expect.stringMatching(/has not seen this value/),
    ])
    const call = () => visit(ANN, '/keyed', 1, { authorization: `Bearer ${API_KEY}` })
    await call()
    expect((await inspect(API_KEY)).limits).toMatchObject([{ limit: 'keyed', windows: [{ used: 1 }] }])
    await order('bans', body)
    expect(await call()).toBe(429)
    await order('unban', { client: API_KEY, limit: 'keyed' })
    expect(await call()).toBe(200)
  })

  it('says that it was stored where the fleet could not be told', async () => {
    const documents = Object.assign(new MemoryDocuments(), {
      write: () => Promise.reject(new Error('It is full.')),
    })
    const { gate, order } = operate({ store: Object.assign(failingStore(), { documents }), fleet: true })
    const { outcome } = await order('bans', { client: ANN, duration: '1h' })
    expect(outcome).toMatchObject({
      status: 'partial',
      failures: [expect.stringMatching(/fleet was not told/)],
    })
    expect(await gate.bans()).toMatchObject([{ key: ANN }])
  })

  it('names its key, routes and end', async () => {
    const { visit, order } = operate()
    const { plan, outcome } = await order('bans', { client: '2001:db8::7', duration: '1h', limit: 'api' })
    expect(plan.changes).toEqual([
      '2001:db8::/56 will be banned from the routes of limit "api" for 1 hour, until 2027-01-15 11:00 UTC.',
    ])
    expect(outcome.notes).toEqual(['The ban covers all of 2001:db8::/56, which is counted as one client.'])
    expect([await visit('2001:db8::8', '/api/x'), await visit('2001:db8::8', '/')]).toEqual([429, 200])
  })

  it('is shortened without a question for a caller that sends no options', async () => {
    const { gate, order } = operate()
    await gate.ban(OPERATOR, 'forever')
    expect(await order('bans', { client: OPERATOR, duration: '1m', limit: null })).toMatchObject({
      status: 200,
      banned: true,
    })
    expect(await gate.bans()).toMatchObject([{ remainingMs: 60_000 }])
  })

  it('on an address under a limit by user works, or says whom it misses', async () => {
    const body = { client: ANN, duration: '1h', limit: 'seat' }
    const alone = operate()
    expect((await alone.order('bans', body)).outcome.notes).toEqual([])
    expect(await alone.visit(ANN, '/app', 1, AS_ANN)).toBe(429)
    const { plan, outcome } = await operate({ store: failingStore() }).order('bans', body)
    expect([plan.notes, outcome.notes]).toEqual(
      Array(2).fill([expect.stringMatching(/counts by user, so the ban stops only/)]),
    )
  })
})

describe('an unban', () => {
  it('frees only the row that was named, once, and says what is left', async () => {
    const { gate, order } = operate()
    await gate.ban(ANN, '15m')
    await gate.ban(ANN, 'forever', { limit: 'api' })
    await gate.ban('203.0.113.0/24', '1h')
    await gate.ban(BOB, '15m')
    const { plan, outcome } = await order('unban', { client: ANN, limit: null })
    expect(plan.changes).toEqual([
      `This will lift the ban on ${ANN} from every route, which has 15 minutes left.`,
    ])
    expect(outcome).toMatchObject({
      status: 'done',
      notes: [
        `There is still the permanent ban on ${ANN} from the routes of limit "api".`,
        'There is still the ban on 203.0.113.0/24 from every route, which has 1 hour left.',
      ],
    })
    expect((await order('unban', { client: ANN, limit: null })).outcome.status).toBe('nothing')
    expect((await order('unban', { client: '203.0.113.0/24', limit: null })).outcome.changes).toHaveLength(1)
    expect((await gate.bans()).map(({ key, limit }) => [key, limit])).toEqual([
      [BOB, undefined],
      [ANN, 'api'],
    ])
  })

  it('lets in a client whose limit was spent, but leaves a spent quota and says so', async () => {
    const { gate, visit, order } = operate()
    await visit(ANN, '/login', 2)
    expect((await order('unban', { client: ANN, limit: 'login' })).outcome.changes).toHaveLength(2)
    expect(await visit(ANN, '/login')).toBe(200)
    await visit(ANN, '/app', 3, AS_ANN)
    await gate.ban('acme', '1h', { limit: 'monthly' })
    expect((await order('unban', { client: 'acme' })).outcome.notes).toEqual([
      'Limit "monthly" still refuses acme: it has used 3 of 3 per month, and resets by 2027-02-01 00:00 UTC.',
    ])
  })
})

describe('a reset', () => {
  it('forgets every count of the client, those under keys of several parts too, and then matches nothing', async () => {
    const { visit, order } = operate()
    await visit(ANN, '/login', 2)
    await visit(ANN, '/docs/a', 5)
    await visit(BOB, '/login')
    const { outcome } = await order('reset', { client: ANN })
    expect(outcome.changes.slice(0, 2)).toEqual([
      `The count of ${ANN} under limit "login" is reset from 1 per hour to 0.`,
      `The ban that limit "login" started on ${ANN} is lifted.`,
    ])
    expect((await order('reset', { client: ANN })).outcome).toMatchObject({
      status: 'nothing',
      notes: [`Nothing matched: ${ANN} has no count to reset.`],
    })
    expect([await visit(ANN, '/login'), await visit(ANN, '/docs/a'), await visit(BOB, '/login')]).toEqual([
      200, 200, 429,
    ])
  })

  it('says that a manual ban stays', async () => {
    const { gate, order } = operate()
    await gate.ban(ANN, '1h', { limit: 'api' })
    const { outcome } = await order('reset', { client: ANN })
    expect([outcome.status, outcome.notes.at(-1)]).toEqual([
      'nothing',
      expect.stringMatching(/^There is still the ban/),
    ])
  })
})

describe('with one of two stores down', () => {
  it.each(['reset', 'unban'])('%s reports what it did and what it could not', async (route) => {
    const store = failingStore()
    const { visit, order } = operate({ limits: { ...POLICY.limits, api: { ...POLICY.limits.api, store } } })
    await visit(ANN, '/login', 2)
    store.isDown = true
    const { outcome } = await order(route, { client: ANN })
    expect(outcome).toMatchObject({
      status: 'partial',
      failures: [expect.stringContaining('It does not answer.')],
    })
    expect(outcome.changes.join(' ')).toMatch(/"login".* is lifted/)
    expect((await order(route, { client: ANN, limit: 'api' })).status).toBe(503)
  })
})

describe('an override', () => {
  it('says from what size to what, and so does clearing it', async () => {
    const { gate, visit, order } = operate()
    await visit(ANN, '/app', 3, AS_ANN)
    const raised = await order('override', { client: 'acme', limit: 'monthly', size: 50_000, duration: '7d' })
    expect(raised.plan.changes).toEqual([
      'Under limit "monthly", acme will go from 3 per month to 50,000 per month, for 7 days, until 2027-01-22 10:00 UTC.',
    ])
    expect(await visit(ANN, '/app', 1, AS_ANN)).toBe(200)
    const lowered = await order('override', { client: 'acme', limit: 'monthly', size: 2, dryRun: true })
    expect(lowered.plan.notes).toEqual(['acme has already used 4 per month, so this size leaves it nothing.'])
    await gate.override('*', { limit: 'monthly', size: 4 })
    const clear = async () => (await order('clear-override', { client: 'acme', limit: 'monthly' })).outcome
    expect((await clear()).changes[0]).toMatch(/from 50,000 per month to 4 per month\.$/)
    expect([(await clear()).status, await visit(ANN, '/app', 1, AS_ANN)]).toEqual(['nothing', 429])
  })

  it('of every key to size 0 refuses everyone', async () => {
    const { visit, order } = operate()
    await order('override', { client: '*', limit: 'monthly', size: 0, force: true })
    expect(await visit(ANN, '/app', 1, AS_ANN)).toBe(429)
  })

  it('names no size that depends on a tier', async () => {
    const { plan } = await operate().order('override', {
      client: 'ann',
      limit: 'seat',
      size: 'unlimited',
      mode: 'shadow',
    })
    expect(plan.changes[0]).toMatch(
      /user:ann will go from the size set by the tier per minute to unlimited per minute and from enforce mode to shadow mode/,
    )
  })
})

describe('maintenance', () => {
  it('leaves a mounted dashboard open, and ends when it is switched off', async () => {
    const { visit, order, read } = operate({}, { basePath: '/ops' })
    await order('maintenance', { on: true, except: ['/health'], reason: 'upgrade', force: true })
    expect(
      await Promise.all(['/', '/health', '/ops', '/ops/api/live'].map((path) => visit(ANN, path))),
    ).toEqual([503, 200, 200, 200])
    expect(await read('maintenance')).toMatchObject({
      on: true,
      except: ['/health', '/ops/**'],
      reason: 'upgrade',
    })
    const off = async () => (await order('maintenance', { on: false })).outcome.status
    expect([await off(), await off(), await visit(ANN, '/')]).toEqual(['done', 'nothing', 200])
  })

  it('warns of a dashboard whose path cannot stay open', async () => {
    expect(questionsOf(await operate().order('maintenance', { on: true }))).toEqual([
      'closes-site',
      'locks-out',
    ])
  })

  it('says that the policy keeps the site closed', async () => {
    const { gate, order } = operate({ maintenance: { enabled: () => true } })
    await gate.maintenance(true)
    expect((await order('maintenance', { on: false })).outcome).toMatchObject({
      changes: ['Maintenance is switched off.'],
      notes: [expect.stringMatching(/policy's own maintenance setting keeps the site closed/)],
    })
  })
})
