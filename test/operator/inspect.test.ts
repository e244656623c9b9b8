import { describe, expect, it } from 'vitest'
import { rangeHolds, spellRange } from '../../src/features/controls/ranges.ts'
import { MemoryDocuments } from '../../src/limits/memory/documents.ts'
import { overlapTest } from '../../src/operator/networks.ts'
import type { Inspection } from '../../src/operator/types.ts'
import { seededRandom } from '../support/random.ts'
import { ANN, API_KEY, AS_ANN, BOB, failingStore, operate, POLICY, START } from './support.ts'

const keysOf = ({ limits }: Inspection): string[] => limits.map(({ limit, key }) => `${limit} ${key}`)
const under = ({ limits }: Inspection, name: string) => limits.find(({ limit }) => limit === name)

describe('inspecting an address', () => {
  it('gives its use, overrides, bans and audit entries, and charges nothing', async () => {
    const { gate, clock, visit, inspect } = operate()
    await visit(ANN, '/api/x', 2)
    await gate.override('*', { limit: 'api', size: 4 })
    await gate.override(ANN, { limit: 'api', size: 9, duration: '1h', reason: 'launch' })
    await gate.ban('203.0.113.0/24', '2h', { reason: 'crawler', actor: 'ops' })
    await gate.ban('203.0.0.0/16', '1h')
    await gate.ban(ANN, 'forever', { limit: 'login', reason: 'guessing' })
    await gate.ban(BOB, '1h')
    clock.now += 10_000
    const found = await inspect(` ::ffff:${ANN} `)
    expect(found).toMatchObject({ client: ANN, kind: 'address', known: true, complete: true })
    expect(under(found, 'api')).toMatchObject({
      windows: [{ window: '1 minute', used: 2, size: 9, remaining: 7, resetsAt: START + 60_000 }],
      override: { key: ANN, size: 9, reason: 'launch', endsAt: START + 3_600_000 },
      shadowedOverrides: [{ key: '*', size: 4, endsAt: null }],
    })
    expect(found.bans).toMatchObject([
      { key: ANN, limit: 'login', endsAt: null, reason: 'guessing' },
      { key: '203.0.113.0/24', range: true, reason: 'crawler', actor: 'ops', endsAt: START + 7_200_000 },
      { key: '203.0.0.0/16' },
    ])
    expect(found.audit.map(({ key }) => key)).toEqual([ANN, '203.0.0.0/16', '203.0.113.0/24', ANN])
    expect(await inspect(ANN)).toEqual(found)
  })

  it.each(['2001:DB8:0:1::7', '[2001:db8:0:ff::1]:443', '2001:db8::/56'])(
    'finds %s under its network',
    async (text) => {
      const { visit, inspect } = operate()
      await visit('2001:db8:0:1::7', '/login', 2)
      const found = await inspect(text)
      expect(under(found, 'login')).toMatchObject({ key: '2001:db8::/56', windows: [{ used: 1 }] })
      expect(found.bans).toEqual([
        { key: '2001:db8::/56', limit: 'login', remainingMs: 7_200_000, endsAt: START + 7_200_000 },
      ])
    },
  )

  it('finds the keys that it is a part of, or says that the store cannot list them', async () => {
    const { visit, inspect } = operate()
    await visit(ANN, '/docs/a', 2)
    await visit(BOB, '/docs/a')
    const [pages, ...others] = (await inspect(ANN)).limits.filter(({ limit }) => limit === 'pages')
    expect([pages.key.includes(ANN), pages.windows[0].used, others]).toEqual([true, 2, []])
    expect(keysOf(await inspect(pages.key))).toEqual([`pages ${pages.key}`])
    expect((await operate({ store: failingStore() }).inspect(ANN)).notes).toContainEqual(
      expect.stringMatching(/"pages".* not searched: its store cannot list keys/),
    )
  })

  it('gives its recent refusals, and those of nobody else', async () => {
    const { visit, inspect } = operate()
    await visit(ANN, '/app', 5, AS_ANN)
    await visit(BOB, '/api/x', 3)
    for (const text of [ANN, 'ann', 'acme'])
      expect((await inspect(text)).refusals, text).toMatchObject([
        { limit: 'monthly', path: '/app', count: 2 },
      ])
  })

  it('does not say that nothing was found under a limit that did not answer', async () => {
    const store = Object.assign(failingStore(), { documents: new MemoryDocuments() })
    const { gate, inspect } = operate({ store, fleet: true })
    await gate.override('acme', { limit: 'monthly', size: 9 })
    store.isDown = true
    const { notes } = await inspect('acme')
    expect(notes).toContain('The counts under "monthly", "seat" and "keyed" could not be read.')
    const stranger = await inspect('globex')
    expect(stranger.notes.find((note) => note.startsWith('No key'))).toMatch(/^(?!.*(?:seat|keyed|monthly))/)
  })

  it('shows no fallback count while the store is down', async () => {
    const store = failingStore()
    const { visit, inspect } = operate({ store })
    store.isDown = true
    await visit(ANN, '/api/x')
    const found = await inspect(ANN)
    expect(found.complete).toBe(false)
    expect(under(found, 'api')).toMatchObject({ answered: false, windows: [] })
    expect(found.notes.join(' ')).toMatch(/did not answer about bans/)
    expect(found.notes.join(' ')).not.toMatch(/Nothing is known/)
  })
})

describe('inspecting a name or a key', () => {
  it.each([
    ['ann', 'seat user:ann'],
    ['user:ann', 'seat user:ann'],
    ['acme', 'monthly acme'],
  ])('takes %s for what it is known as', async (text, key) => {
    const { visit, inspect } = operate()
    await visit(ANN, '/app', 2, AS_ANN)
    const found = await inspect(text)
    expect([found.client, keysOf(found), found.limits[0].windows[0].used]).toEqual([text, [key], 2])
  })

  it('gives the history of a quota, and a size only where it knows the tier', async () => {
    const { clock, visit, inspect, gate } = operate()
    await visit(ANN, '/app', 3, AS_ANN)
    clock.now = Date.UTC(2027, 1, 2)
    await visit(ANN, '/app', 1, AS_ANN)
    expect(under(await inspect('acme'), 'monthly')).toMatchObject({
      quota: true,
      history: [{ used: 1 }, { used: 3, size: 3 }],
    })
    await gate.override('acme', { limit: 'monthly', size: 9 })
    expect(under(await inspect('acme'), 'monthly')).toMatchObject({ history: [{ size: 9 }, { size: 3 }] })
    expect(under(await inspect('ann'), 'seat')).toMatchObject({
      windows: [{ size: null, remaining: null }],
      notes: [expect.stringMatching(/depends on the tier/)],
    })
    expect(under(await inspect('ann', { tier: 'pro' }), 'seat')).toMatchObject({
      windows: [{ size: 50 }],
      notes: [],
    })
    expect(under(await inspect('ann', { tier: 'gold' }), 'seat')?.notes[0]).toMatch(/no tier "gold"/)
  })

  it('finds an API key by its digest, and never repeats it', async () => {
    const { visit, inspect } = operate()
    await visit(ANN, '/keyed', 1, { 'x-api-key': API_KEY })
    const found = await inspect(API_KEY)
    expect(found.client).toMatch(/^header:[\da-f]{32}$/)
    expect(keysOf(found)).toEqual([`keyed ${found.client}`])
    expect((await inspect(found.client)).limits).toEqual(found.limits)
    expect(JSON.stringify([found, await inspect(`${API_KEY}-unused`)])).not.toContain(API_KEY)
  })

  it('finds the user and the organisation that identify gives for an API key', async () => {
    const { visit, inspect } = operate()
    await visit(ANN, '/app', 2, AS_ANN)
    const found = await inspect('ann-has-this-key')
    expect([found.client, keysOf(found)]).toEqual(['user:ann', ['seat user:ann', 'monthly acme']])
    expect(under(found, 'seat')?.windows).toMatchObject([{ used: 2, size: 50 }])
    expect(JSON.stringify(found)).not.toContain('has-this-key')
  })

  it('says that nothing is known, and stores nothing of the text', async () => {
    const { gate, events, inspect } = operate()
    const found = await inspect('nobody')
    expect([found.known, found.notes[0]]).toEqual([false, expect.stringMatching(/^Nothing is known/)])
    expect(keysOf(await inspect('a-company-with-a-long-name', { limit: 'monthly' }))).toEqual([
      'monthly a-company-with-a-long-name',
    ])
    expect([events, await gate.audit()]).toEqual([[], []])
  })

  it('shows a count that all clients share, without taking it for knowledge of one', async () => {
    const limits = { ...POLICY.limits, api: { by: 'global', limit: 5, window: '1h' } }
    const { visit, inspect } = operate({ limits })
    await visit(BOB, '/api/x')
    const found = await inspect('nobody')
    expect([found.known, under(found, 'api')?.windows[0].used]).toEqual([false, 1])
  })
})

describe('inspecting a range', () => {
  it('gives the bans inside and around it, its networks and its addresses', async () => {
    const { gate, visit, inspect } = operate()
    await visit(ANN, '/docs/a', 3)
    await visit(BOB, '/api/x', 2)
    await visit('203.0.114.1', '/docs/a')
    for (const banned of ['203.0.0.0/16', '203.0.113.128/25', BOB, '203.0.114.0/24'])
      await gate.ban(banned, '1h')
    const found = await inspect('203.0.113.9/24')
    expect(found).toMatchObject({ client: '203.0.113.0/24', kind: 'range' })
    expect(found.bans.map(({ key }) => key).sort()).toEqual(['203.0.0.0/16', '203.0.113.128/25', BOB])
    expect(found.limits).toMatchObject([{ limit: 'nets', key: '203.0.113.0/24', windows: [{ used: 3 }] }])
    expect(found.addresses).toEqual([
      { address: ANN, requests: 3 },
      { address: BOB, requests: 2 },
    ])
    expect(keysOf(await inspect('203.0.0.0/16'))).toEqual(['nets 203.0.113.0/24', 'nets 203.0.114.0/24'])
  })

  it('tells overlapping ranges as a comparison of their bits does', () => {
    const { next, pick } = seededRandom(17)
    const draw = (): string =>
      spellRange(
        next() < 0.5
          ? `${Array.from({ length: 4 }, () => pick([0, 1, 10, 128])).join('.')}/${pick([0, 7, 8, 16, 23, 24, 32])}`
          : `${Array.from({ length: 8 }, () => pick(['0', '0', '1', 'db8'])).join(':')}/${pick([0, 16, 31, 48, 64, 112, 128])}`,
      ) as string
    const ranges = Array.from({ length: 150 }, draw)
    for (const range of ranges) {
      const expected = ranges.filter((other) => rangeHolds(range, other) || rangeHolds(other, range))
      expect([...ranges, 'user:ann', 'acme'].filter(overlapTest(range)), range).toEqual(expected)
    }
  })
})
