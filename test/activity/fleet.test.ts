import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { readRecent } from '../../src/activity/fleet/check.ts'
import { policyDigest } from '../../src/activity/fleet/policy-digest.ts'
import { RANGES } from '../../src/activity/ranges.ts'
import { VERSION } from '../../src/base/version.ts'
import { recentRefusals } from '../../src/dashboard/refusals.ts'
import { topOf } from '../../src/dashboard/top.ts'
import { createEngine } from '../../src/gate/engine.ts'
import { MAX_DOCUMENT_BYTES, newRevision } from '../../src/limits/documents.ts'
import { seededRandom } from '../support/random.ts'
import { readProjectFile } from '../support/sources.ts'
import { ANN, BOB, POLICY, pass, START, summaryFleet } from './support.ts'

describe("a fleet's view", () => {
  it('adds up the traffic, limits and events of every server, in each range, on any dashboard', async () => {
    const { gate, seen } = summaryFleet()
    const [one, two] = [gate('web-1'), gate('web-2')]
    await one.visit(ANN, '/api/items', { times: 6 })
    await two.visit(ANN, '/api/items', { times: 2 })
    await pass(3000)
    for (const live of [await one.live(), await two.live('1h'), await seen('24h')]) {
      expect(live).toMatchObject({ scope: 'fleet', requests: 8, allowed: 2, refused: { limit: 6 } })
      expect(live.limits).toMatchObject([{ name: 'api', allowed: 2, refused: 6, usage: [0, 1, 0, 0, 7] }])
      expect(live.events).toMatchObject([{ type: 'refused', client: ANN, count: 6 }])
      expect(live.busiest).toEqual([{ client: ANN, requests: 8, refused: 6 }])
      expect(live.fleet).toMatchObject({ policies: [], problems: [], unlisted: { servers: 0, requests: 0 } })
    }
    const release = JSON.parse(readProjectFile('package.json').text).version
    expect(VERSION).toBe(release)
    const running = { release, state: 'running', controlsCurrent: true, startedAt: START }
    expect((await two.live()).fleet?.servers).toMatchObject([
      { ...running, name: 'web-1', requests: 6, share: 0.75, self: false },
      { ...running, name: 'web-2', requests: 2, share: 0.25, self: true },
    ])
  })

  it('keeps the past through restarts, and lets each range forget it on time', async () => {
    const { gate, seen } = summaryFleet()
    const totals = () => Promise.all(RANGES.map(async (range) => (await seen(range)).requests))
    for (const requests of [3, 4]) {
      const server = gate('web')
      await server.visit(ANN, '/', { times: requests })
      await pass(45_000)
      await server.visit(ANN)
      await server.engine.close()
    }
    expect(await totals()).toEqual([9, 9, 9])
    expect((await seen()).fleet?.servers).toMatchObject([
      { state: 'stopped', requests: 5 },
      { state: 'stopped', requests: 4 },
    ])
    await pass(180_000)
    expect(await totals()).toEqual([0, 9, 9])
    await pass(3_600_000)
    expect(await totals()).toEqual([0, 0, 9])
    await pass(23 * 3_600_000)
    expect(await totals()).toEqual([0, 0, 0])
  })

  it.each([1, 2, 3])(
    'counts each request once through outages, lost replies and late writes, seed %i',
    async (seed) => {
      const random = seededRandom(seed)
      const { store, gate, seen } = summaryFleet()
      const late: (() => unknown)[] = []
      store.onWrite = async (write) => {
        const fate = random.pick(['written', 'written', 'written', 'reply lost', 'late', 'sent twice'])
        if (fate === 'late') late.push(write)
        else if (fate === 'written') return write()
        else await write()
        if (fate === 'sent twice') return write()
        throw new Error('It timed out.')
      }
      // One name leads them all to one slot at first.
      const servers = Array.from({ length: 5 }, () => gate('web'))
      let sent = 0
      for (let step = 0; step < 80; step++) {
        const times = random.int(1, 5)
        await random.pick(servers).visit(ANN, '/', { times })
        sent += times
        if (random.next() < 0.1) store.isDown = !store.isDown
        if (random.next() < 0.5) await late.shift()?.()
        await pass(random.int(0, 3000))
        expect((await servers[0].live('1h')).requests).toBeLessThanOrEqual(sent)
      }
      store.isDown = false
      store.onWrite = (write) => write()
      await pass(5000)
      for (const write of late) await write()
      for (const live of [await seen('1h'), await servers[0].live('24h')]) {
        expect([live.requests, live.busiest[0].requests]).toEqual([sent, sent])
        expect(live.fleet?.servers.reduce((sum, { requests }) => sum + requests, 0)).toBe(sent)
      }
    },
  )

  it('shows what it last read and its own traffic while the store is down, and catches up after a long outage', async () => {
    const { store, gate, seen } = summaryFleet()
    const [one, two] = [gate('web-1'), gate('web-2')]
    await two.visit(BOB)
    await pass(2000)
    await one.live()
    store.isDown = true
    for (let minute = 0; minute < 10; minute++) {
      await one.visit(ANN)
      await pass(60_000)
    }
    expect(await one.live('1h')).toMatchObject({
      requests: 11,
      health: [{ up: false }],
      fleet: { problems: [{ kind: 'store' }], servers: [{ state: 'running' }, { state: 'running' }] },
    })
    await expect(topOf(gate('command').engine)).rejects.toThrow('refused')
    store.isDown = false
    await pass(3000)
    const { requests, timeline } = await seen('1h')
    expect([requests, timeline.allowed.slice(-11)]).toEqual([11, [2, ...Array(9).fill(1), 0]])
  })

  it("goes by the store's clock, however wrong a server's is", async () => {
    const { gate, seen } = summaryFleet()
    for (const skewMs of [3_600_000, -2 * 3_600_000]) {
      vi.setSystemTime(START + skewMs)
      const server = gate(`off by ${skewMs}`)
      await server.visit(ANN, '/api/items', { times: 3 })
      await server.engine.close()
    }
    vi.setSystemTime(START + 600_000)
    expect(await seen()).toMatchObject({
      now: START,
      requests: 6,
      busiest: [{ requests: 6 }],
      events: [{ time: START, count: 4 }],
      fleet: { servers: [{ lastHeardAt: START }, { lastHeardAt: START }] },
    })
  })

  it('calls a server silent when it is overdue, and names those whose policy differs', async () => {
    const { store, gate, seen } = summaryFleet()
    const servers = [gate('a'), gate('b'), gate('c', { ...POLICY, ipv6Prefix: 64 })]
    for (const server of servers) await server.visit(ANN)
    await pass(60_000)
    expect((await seen()).fleet?.policies.map(({ servers }) => servers)).toEqual([['a', 'b'], ['c']])
    servers[2].engine.reload({ ...servers[2].engine.policy.source, ipv6Prefix: undefined })
    await pass(11_000)
    expect((await seen()).fleet?.policies).toEqual([])
    store.onWrite = () => Promise.reject(new Error('It is cut off.'))
    await pass(31_000)
    expect((await seen()).fleet?.servers.map(({ state }) => state)).toEqual(['silent', 'silent', 'silent'])
  })

  it('gives one digest to one policy, whatever its host, its order and its secrets', () => {
    const digest = (policy: object) => policyDigest(createEngine({ ...policy, onWarning() {} }).policy)
    const jwt = (letter: string) => ({ jwt: { secret: letter.repeat(32) } })
    const here = digest({ limit: 5, window: '1m', ...jwt('a'), fleet: { name: 'a' }, debug: false })
    expect(digest({ ...jwt('b'), window: '1m', limit: 5, fleet: true, store: 'memory' })).toBe(here)
    expect(digest({ limit: 6, window: '1m', ...jwt('a') })).not.toBe(here)
    const named = (limit: number) => digest({ limits: { password: { limit, window: '1m' } } })
    expect(named(1)).not.toBe(named(2))
  })

  it("makes one server of a gate's copies that share their watchers, as in Next.js", async () => {
    const { gate, seen } = summaryFleet()
    const [first, early, late] = [gate('web'), gate('web'), gate('web')]
    const join = ({ engine: { reporter } }: typeof first) => {
      for (const watcher of reporter.watchers) first.engine.reporter.watchers.add(watcher)
      reporter.watchers = first.engine.reporter.watchers
    }
    join(early)
    for (const copy of [first, early, late]) await copy.visit(ANN)
    join(late)
    for (const copy of [first, early, late]) await copy.visit(ANN)
    await first.engine.close()
    await early.visit(ANN)
    await pass(3000)
    const { requests, fleet } = await seen()
    expect([requests, fleet?.servers.filter(({ state }) => state === 'running').length]).toEqual([7, 1])
  })

  it('does not count again a request that another runtime has let through', async () => {
    const { gate, seen } = summaryFleet()
    const [edge, node] = [gate('edge'), gate('node')]
    const source = {}
    node.engine.stateOf(source).countedElsewhere = true
    await edge.visit(ANN)
    await node.visit(ANN, '/', { source })
    await pass(3000)
    expect(await seen()).toMatchObject({ requests: 1, busiest: [{ requests: 1 }] })
  })

  it('counts 400 short-lived instances by their waitUntil alone, and lists few of them', async () => {
    const { gate, seen } = summaryFleet()
    // A frozen instance's interval never fires.
    vi.stubGlobal('setInterval', () => ({}))
    onTestFinished(() => void vi.unstubAllGlobals())
    for (let index = 0; index < 400; index++) {
      const waits: Promise<unknown>[] = []
      const platform = { waitUntil: (work: Promise<unknown>) => waits.push(work) }
      await gate('lambda').visit(ANN, '/', { times: 2, platform })
      let isDone = false
      void Promise.all(waits).then(() => {
        isDone = true
      })
      while (!isDone) await pass(100)
      await pass(2000)
    }
    await pass(60_000)
    const { requests, fleet } = await seen('1h')
    expect([requests, fleet?.servers.length]).toEqual([800, 20])
    expect(fleet?.unlisted).toEqual({ servers: 380, requests: 760 })
  })

  it("finds one client's refusals on every server, by key or by range", async () => {
    const { gate } = summaryFleet()
    const [one, two] = [gate('web-1'), gate('web-2')]
    await one.visit(ANN, '/api/items', { times: 5 })
    await two.visit(ANN, '/api/items')
    await two.visit('198.51.100.9', '/api/items', { times: 3 })
    await pass(3000)
    const { engine } = gate('command')
    const found = { scope: 'fleet', refusals: [{ client: ANN, path: '/api/items', count: 4 }] }
    expect(await recentRefusals(engine, { keys: [ANN] })).toMatchObject(found)
    expect(await recentRefusals(engine, { range: '203.0.113.0/24' })).toMatchObject(found)
    expect((await recentRefusals(engine, { keys: [BOB] })).refusals).toEqual([])
  })
})

describe("a fleet's calls to the store", () => {
  it('follow time and not requests, are few while idle, and read only for a dashboard', async () => {
    const { store, gate } = summaryFleet()
    const server = gate('web')
    async function callsInAMinute(times: number) {
      const before = { ...store.calls }
      for (let second = 0; second < 60; second++) {
        await server.visit(ANN, '/', { times })
        await pass(1000)
      }
      return [store.calls.writes - before.writes, store.calls.reads - before.reads]
    }
    await callsInAMinute(1)
    expect([await callsInAMinute(1), await callsInAMinute(100)]).toEqual([
      [32, 2],
      [32, 2],
    ])
    await callsInAMinute(0)
    await callsInAMinute(0)
    expect(await callsInAMinute(0)).toEqual([6, 0])
    await server.live()
    await pass(1000)
    const { reads } = store.calls
    await Promise.all(RANGES.map(server.live))
    expect(store.calls.reads - reads).toBe(2)
    await gate('newcomer').visit(BOB)
    await pass(1000)
    expect((await server.live()).fleet?.servers).toHaveLength(2)
  })

  it('keep the totals when a summary would not fit', async () => {
    const { gate, seen, texts } = summaryFleet()
    const names = Array.from({ length: 900 }, (_, index) => `limit-${index}-${'x'.repeat(50)}`)
    const limits = Object.fromEntries(names.map((name) => [name, { limit: 9, window: '1d' }]))
    const server = gate('web', { limits, rules: [{ path: '/**', limit: names }] })
    for (let step = 0; step < 3; step++) {
      await server.visit(`198.51.100.${step}`)
      await pass(25_000)
    }
    expect(server.warnings).toEqual(['SUMMARY_TOO_LARGE'])
    expect(Math.max(...(await texts()).map(({ length }) => length))).toBeLessThan(MAX_DOCUMENT_BYTES)
    expect((await seen()).requests).toBe(3)
  })
})

describe('a summary that cannot be read', () => {
  async function withSummary() {
    const fleet = summaryFleet()
    const [victim, other] = [fleet.gate('web-1'), fleet.gate('web-2')]
    await victim.visit(ANN, '/api/items', { times: 3, headers: { 'user-agent': 'curl' } })
    await pass(2500)
    const [[id], [text]] = [fleet.store.ids, await fleet.texts()]
    await other.visit(BOB)
    await pass(100)
    const replace = (text: string) => fleet.store.kept.write({ id, text, revision: newRevision() })
    return { ...fleet, victim, text, replace }
  }

  it('is reported and skipped if it is damaged, and its server writes a new one', async () => {
    const { victim, seen, replace } = await withSummary()
    await replace('{"format":1,"servers":')
    expect(await seen()).toMatchObject({ requests: 1, fleet: { problems: [{ kind: 'damaged' }] } })
    await victim.visit(ANN)
    await pass(3000)
    const problems = [{ message: expect.stringContaining('was replaced') }]
    expect(await seen()).toMatchObject({ requests: 2, fleet: { problems } })
    expect(victim.warnings).toEqual(['SUMMARY_DAMAGED'])
  })

  it('is reported and left as it is if it is newer', async () => {
    const { victim, seen, replace, texts } = await withSummary()
    await replace('{"format":2}')
    await victim.visit(ANN)
    await pass(3000)
    expect(await seen()).toMatchObject({ requests: 2, fleet: { problems: [{ kind: 'newer' }] } })
    expect(await texts()).toContain('{"format":2}')
  })

  it('lets no value of the wrong type through, wherever it stands', async () => {
    const { text } = await withSummary()
    const places: string[][] = []
    function walk(value: unknown, path: string[]) {
      if (path.length > 0) places.push(path)
      if (typeof value === 'object' && value)
        for (const [name, each] of Object.entries(value)) walk(each, [...path, name])
    }
    walk(JSON.parse(text), [])
    expect(places.length).toBeGreaterThan(100)
    for (const path of places) {
      const changed = JSON.parse(text)
      path.slice(0, -1).reduce((part, name) => part[name], changed)[path.at(-1) as string] = { markup: {} }
      expect(JSON.stringify(readRecent(JSON.stringify(changed))), path.join('.')).not.toContain('markup')
    }
  })

  it('is not one that this format has written', async () => {
    const { store, seen } = summaryFleet()
    const stored = JSON.parse(readProjectFile('test/activity/fixtures/summaries-1.json').text)
    for (const [id, value] of Object.entries(stored))
      await store.kept.write({ id, text: JSON.stringify(value), revision: newRevision() })
    await pass(60_000)
    expect(await seen()).toMatchObject({
      requests: 4,
      refused: { limit: 1 },
      busiest: [{ client: ANN, requests: 3 }, { client: BOB }],
      events: [{ type: 'refused' }],
      fleet: { problems: [], servers: [{ name: 'web', state: 'stopped' }] },
    })
  })
})
