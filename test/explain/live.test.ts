import { SignJWT } from 'jose'
import { describe, expect, test, vi } from 'vitest'
import { explainLive } from '../../src/explain/live/explain-live.ts'
import { viewOf } from '../../src/explain/question.ts'
import type { LiveExplanation, LiveQuestion } from '../../src/explain/types.ts'
import { engineOf } from '../../src/gate/gate.ts'
import { createGate, memoryStore, type Policy, type Store } from '../../src/index.ts'
import { mapStore } from './map-store.ts'

const ANN = '203.0.113.7'

function running(policy: Policy) {
  const time = { now: Date.parse('2027-01-31T12:00:00Z') }
  const events: { type: string; key?: string }[] = []
  const gate = createGate({
    clock: () => time.now,
    onEvent: (event) => events.push(event),
    onWarning() {},
    ...policy,
  })
  const engine = engineOf(gate)
  async function send(times: number, question = {}) {
    for (let sent = 0; sent < times; sent++)
      await engine.decide(viewOf({ url: '/', address: ANN, ...question }))
  }
  const explain = (question: Partial<LiveQuestion> = { address: ANN }) =>
    explainLive(engine, { url: '/', ...question })
  return { gate, time, events, send, explain }
}

const notesOf = ({ stages }: LiveExplanation) => stages.flatMap(({ notes }) => notes)
const headerOf = ({ headers }: LiveExplanation, name: string) => headers.find(([each]) => each === name)?.[1]

describe('the words for the customer', () => {
  test('say what is left after the request, the ban that it would start, and when that ends', async () => {
    const { send, explain } = running({ preset: 'auth' })
    expect((await explain()).summary).toBe(
      'This request would go through. It would leave 4 of your allowance of 5 requests. The full allowance would be back in 15 minutes, at 12:15:00 UTC on 31 Jan 2027.',
    )
    await send(5)
    const spent = await explain()
    expect([spent.verdict.reason, headerOf(spent, 'retry-after')]).toEqual(['banned', '1800'])
    expect(spent.summary).toBe(
      'This request would be refused, because your allowance of 5 requests is used up. Sending it would also block your requests for 30 minutes. To avoid that, try again in 15 minutes, at 12:15:00 UTC on 31 Jan 2027.',
    )
    await send(1)
    expect((await explain()).summary).toBe(
      'This request would be refused, because your requests are blocked. You can try again in 30 minutes, at 12:30:00 UTC on 31 Jan 2027.',
    )
  })

  test('leave to the stages who set a control, why and until when', async () => {
    const { gate, explain } = running({ name: 'api', limit: 5, window: '1m' })
    const by = { actor: 'mia', reason: 'ticket 7' }
    const origin = 'set by mia at 2027-01-31 12:00:00 UTC, until 2027-01-31 13:00:00 UTC; reason: ticket 7'
    await gate.override('*', { size: 50 })
    await gate.override(ANN, { mode: 'enforce', duration: '1h', ...by })
    const overridden = await explain()
    expect(notesOf(overridden)).toEqual([
      'api by ip: 49 of 50 left',
      `api has an override for ${ANN}: mode enforce`,
      origin,
      'api has an override for every key: size 50',
      'set at 2027-01-31 12:00:00 UTC, with no end',
    ])
    await gate.ban('203.0.113.0/24', '1h', by)
    const banned = await explain()
    expect(notesOf(banned)).toEqual([`${ANN} is in 203.0.113.0/24, which is banned from every route`, origin])
    expect(banned.summary).toContain('requests from your network are blocked')
    await gate.maintenance(true, { duration: '1h', ...by })
    const closed = await explain()
    expect(notesOf(closed).slice(0, 2)).toEqual(['the maintenance switch is on', origin])
    expect(closed.summary).toContain('maintenance. Please try again in 1 hour, at 13:00:00 UTC')
    for (const { summary } of [overridden, banned, closed]) expect(summary).not.toMatch(/mia|ticket|api|203/)
  })
})

describe('the question', () => {
  const user = { id: 'ann', org: 'acme' }
  const headers = { 'x-key': 'secret' }

  test.each([
    'ip',
    'network',
    'user',
    'user.org',
    'header:x-key',
    ['user', 'header:x-key', 'ip'],
    ({ headers }) => headers.get('x-key'),
  ])('takes the key that events print for a limit by %s', async (by) => {
    const { send, explain, events } = running({
      limit: 1,
      window: '1m',
      by,
      onMissingKey: 'allow',
      identify: ({ headers }) => (headers.has('x-key') ? user : null),
    } as Policy)
    await send(2, { address: '2001:db8:1:2ff::9', headers })
    expect((await explain({ client: events[0].key })).verdict.reason).toBe('limit')
    expect((await explain({})).verdict.reason).toBe('ok')
  })

  test('takes a bare id or key, and says what it took it for and what it assumed', async () => {
    const limits = {
      own: { limit: 1, window: '1m', by: 'user', tiers: true },
      keyed: { limit: 9, window: '1m', by: 'header:x-key' },
      upload: { limit: 1, window: '1m' },
    } as const
    const { send, explain } = running({ limits, rules: [{ limit: ['own', 'keyed'] }], identify: () => user })
    await send(1, { headers })
    const byId = await explain({ client: 'ann' })
    expect(byId.verdict.limit).toBe('own')
    expect(byId.assumptions).toEqual([
      "The client is taken for a user's id.",
      'The client is taken for the header x-key, which limit keyed counts by.',
      expect.stringMatching(/^No IP address was given, so the request comes from 203\.0\.113\.1\./),
      expect.stringMatching(/^The user is taken to be signed in, and has no role or permission\./),
      'No tier was given, so the size without one applies for own.',
      expect.stringMatching(/^No Accept header/),
      expect.stringMatching(/No rule names upload\.$/),
    ])
    expect((await explain({ client: 'user:ann', user: { tier: 'pro' } })).summary).toContain('leave 3 of')
    expect(notesOf(await explain({ client: 'secret' }))).toContain('keyed by header: 7 of 9 left')
    expect((await explain({ user })).assumptions).toContain(
      'The request lacks the header x-key, so limit keyed counts it by its IP address.',
    )
  })

  test('has jwt look at its headers, and says when that finds a guest', async () => {
    const secret = 'a-secret-of-more-than-thirty-two-bytes'
    const { explain } = running({ jwt: { secret }, rules: [{ require: 'user' }] })
    const token = await new SignJWT({ sub: 'ann' })
      .setProtectedHeader({ alg: 'HS256' })
      .setExpirationTime(new Date('2030-01-01'))
      .sign(new TextEncoder().encode(secret))
    const signedIn = await explain({ address: ANN, headers: { authorization: `Bearer ${token}` } })
    expect([signedIn.request.caller, signedIn.assumptions]).toEqual(['user ann', []])
    expect(JSON.stringify(signedIn)).not.toContain(token)
    expect((await explain()).assumptions).toContain(
      "The policy found no user in the request's headers, so the caller is a guest.",
    )
  })

  test.each([
    ['198.51.100', /client must be a whole address or network/],
    ['198.51.100.0/40', /client must be a whole address or network/],
    [`sha256:${'0'.repeat(64)}`, /digest of a long key/],
    [' ', /client must be/],
    [7, /client must be/],
  ])('is refused for the client %j', async (client, message) => {
    await expect(running({ preset: 'auth' }).explain({ client: client as string })).rejects.toThrow(message)
  })
})

describe('a store', () => {
  test('that does not answer is named, and no outage begins', async () => {
    const server = { isDown: false }
    const { send, explain, events } = running({
      name: 'api',
      limit: 1,
      window: '1m',
      store: mapStore(server),
    })
    await send(1)
    server.isDown = true
    const { verdict, doubts } = await explain()
    expect([verdict.reason, events]).toEqual(['limit', []])
    expect(doubts).toEqual([
      "The store of limit api did not answer, so this server's own counts decide (onStoreFailure: local).",
    ])
  })

  function ownStore(): Store {
    const memory = memoryStore()
    return {
      shared: false,
      decide: (requests) => memory.decide(requests.map(({ dryRun: _, ...request }) => request)),
      bans: () => [],
      clear() {},
    }
  }

  test.each([ownStore, () => mapStore({ isOld: true })])(
    'without a dry run is only peeked at, and its answer is called an estimate',
    async (make) => {
      const store = make()
      const { send, explain, time } = running({
        name: 'api',
        limit: 2,
        window: '1m',
        by: 'global',
        ban: ['5m', '1h'],
        store,
      })
      await send(1)
      time.now += 10_000
      const decide = vi.spyOn(store, 'decide')
      const last = await explain()
      expect(decide.mock.calls.flat(2).map(({ operation }) => operation)).toEqual(['peek'])
      expect(headerOf(last, 'ratelimit')).toBe('"api";r=0;t=60')
      expect(last.doubts).toEqual([
        'The store of limit api has no dry run, so its reset time is an estimate.',
      ])
      await send(1)
      const spent = await explain()
      expect([spent.verdict.reason, headerOf(spent, 'retry-after')]).toEqual(['banned', '300'])
      expect(spent.doubts).toEqual([expect.stringContaining('longer if this client has been banned before')])
    },
  )
})
