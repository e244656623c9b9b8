import { readFileSync } from 'node:fs'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { readBudget } from '../../src/limits/budget.ts'
import { createLimiter } from '../../src/limits/limiter.ts'
import { ALGORITHM_NAMES } from '../../src/limits/meter.ts'
import { createClaim, type Store, type StoreEvent } from '../../src/limits/store.ts'
import { conformanceCases } from '../../src/stores/conformance/index.ts'
import type { SharedStoreOptions } from '../../src/stores/shared/index.ts'
import { queueSuite } from '../limits/queue-traffic.ts'
import { expectCountedFromResponse } from '../outgoing/store-suite.ts'
import { dropInSuite } from '../upstash/store-suite.ts'

/** So that the server gives every answer, however slow the machine. */
export const PATIENT = { timeout: '30s', refusalCache: false } as const

export const fixture = (name: string) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8')

export function hourly(store: Store, limit: number, name = 'api') {
  return createLimiter({ store, name, limit, window: '1h', onStoreFailure: 'deny' })
}

/** Spends a key's hour, and gives the reason that a process whose clock is two hours ahead gets for it. */
export async function askedTwoHoursAhead(store: Store) {
  const limiter = hourly(store, 1, 'clock')
  expect((await limiter.limit('k')).reason).toBe('ok')
  const ahead = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 7_200_000)
  return (await limiter.limit('k').finally(() => ahead.mockRestore())).reason
}

/** Each of two limiters sees no pause before it writes its own, and the shorter is written last. */
export async function expectLongerPause(store: Store) {
  const [one, other] = [1, 2].map(() => hourly(store, 1, 'paused'))
  await Promise.all([one.pause('k', '2h'), other.pause('k', '1h')])
  expect((await other.limit('k')).retryAfterMs).toBeGreaterThan(3_600_000)
}

export function closedAfterTest<T extends Store>(store: T) {
  onTestFinished(() => store.close?.())
  return store
}

const RESERVATION = 'r1.WyJlYjQxZTFlMy1kNjMzLTRkNjQtYWJhMy1iN2UyYTkzMDExNjMiLCJiZWEiLG51bGwsbnVsbCxudWxsXQ'

async function readsSettlingStates(store: Store) {
  const now = Date.UTC(2027, 0, 10)
  const options = { limit: 100, window: 'month', history: '400d' } as const
  const limiter = createLimiter({ ...options, store, name: 'quota', clock: () => now })
  const budget = readBudget(options, [], 'quota')
  const settle = async (meters, actual: number, note) => {
    const terms = { actual, note: { token: 7, lifeMs: 1000, max: 8, ...note } }
    return (
      await store.decide([
        { operation: 'settle', now, claims: [createClaim(budget, 'bea', 0, meters, terms)] },
      ])
    )[0].ok
  }
  const once = (owner: number) => settle([], 0, { kind: 'once', space: 'warned:quota', owner })
  expect([await once(41), await once(42)]).toEqual([false, true])
  await settle(budget.meters, 1, { kind: 'distinct', space: 'paths:quota' })
  expect(await limiter.settle(RESERVATION, 12)).toBe(true)
  expect(await limiter.history('bea')).toEqual([
    { from: Date.UTC(2027, 0), to: Date.UTC(2027, 1), used: 12 },
    { from: Date.UTC(2026, 11), to: Date.UTC(2027, 0), used: 70 },
  ])
}

interface Subject {
  open(options: SharedStoreOptions): Store
  /** Runs a case of the conformance kit somewhere other than in this process. */
  runCase?(name: string): Promise<void>
  /**
   * Puts the store's fixture in place. Under the prefix `fixture` and the name `api` it holds `ann`, charged 2
   * under each algorithm; `mal ü`, banned for ever; `damaged`; and `newer`. Under the name `quota`, `bea` has a
   * history and a note of each kind.
   */
  loadFixture(): Promise<{ open(options: SharedStoreOptions): Store; readNewer(): Promise<unknown> }>
}

/** What all the stores that keep records must do, besides racing. */
export function recordSuite({ open, runCase, loadFixture }: Subject) {
  describe('conformance', () => {
    for (const { name, run } of conformanceCases({ createStore: () => open(PATIENT) }))
      test(name, () => (runCase ? runCase(name) : run()))
  })

  queueSuite(() => closedAfterTest(open(PATIENT)))
  dropInSuite(() => closedAfterTest(open(PATIENT)))

  test('of two pauses that race, the longer stands', () => expectLongerPause(closedAfterTest(open(PATIENT))))

  test('an outgoing call counts from its response', () =>
    expectCountedFromResponse(closedAfterTest(open(PATIENT))))

  test('prefixes keep counts, bans and clearing apart', async () => {
    const [one, other] = ['app', 'app:2'].map((prefix) =>
      hourly(closedAfterTest(open({ ...PATIENT, prefix })), 1),
    )
    expect([(await one.limit('k')).reason, (await other.limit('k')).reason]).toEqual(['ok', 'ok'])
    await other.ban('b', 'forever')
    expect(await one.bans()).toEqual([])
    await one.clear()
    expect([(await one.limit('k')).reason, (await other.limit('k')).reason]).toEqual(['ok', 'limit'])
    expect(await other.bans()).toHaveLength(1)
  })

  test('lists and clears more keys than fit in one page', async () => {
    const limiter = hourly(closedAfterTest(open(PATIENT)), 1, 'many')
    const keys = Array.from({ length: 2500 }, (_, index) => `key${index}`)
    await Promise.all(keys.map((key) => limiter.ban(key, '1h')))
    expect((await limiter.bans()).map(({ key }) => key).sort()).toEqual(keys.sort())
    await limiter.clear()
    expect(await limiter.bans()).toEqual([])
    expect((await Promise.all(keys.map((key) => limiter.peek(key)))).every(({ allowed }) => allowed)).toBe(
      true,
    )
  })

  test('lists the keys that have counts, over several pages, and not those that are only banned', async () => {
    const store = closedAfterTest(open(PATIENT))
    const limiter = hourly(store, 1, 'listed')
    const keys = Array.from({ length: store.keys ? 1100 : 0 }, (_, index) => `key ü${index}`)
    await Promise.all([
      ...keys.map((key) => limiter.limit(key)),
      limiter.ban('banned', '1h'),
      hourly(store, 1, 'listed2').limit('other'),
    ])
    const pages = []
    for await (const page of store.keys?.('listed') ?? []) pages.push(page)
    expect(pages.flat().sort()).toEqual(keys.sort())
    expect(pages.every(({ length }) => length <= 1000)).toBe(true)
  })

  test('reads format 1, reports damaged state and leaves a newer format untouched', async () => {
    const loaded = await loadFixture()
    const before = await loaded.readNewer()
    expect(JSON.stringify(before)).toContain('from a later release')
    const now = Date.UTC(2027, 0, 1)
    const limits = ALGORITHM_NAMES.map((algorithm) => ({ algorithm, limit: 5, window: '36500d' }))
    const connect = () => {
      const events: StoreEvent[] = []
      const store = closedAfterTest(
        loaded.open({ ...PATIENT, prefix: 'fixture', onEvent: (each) => events.push(each) }),
      )
      return {
        store,
        events,
        limiter: createLimiter({ store, name: 'api', limits, clock: () => now, onStoreFailure: 'deny' }),
      }
    }

    const { store, limiter } = connect()
    const budget = readBudget({ limits }, [], 'api')
    const [{ claims }] = await store.decide([
      { operation: 'peek', now, claims: [createClaim(budget, 'ann', 1, budget.meters)] },
    ])
    // A leaky bucket has a place for the request that is leaving, besides its queue.
    expect(claims[0].readings.map(({ remaining }) => remaining)).toEqual([3, 3, 3, 3, 4, 3])
    expect(await limiter.bans()).toEqual([{ key: 'mal ü', remainingMs: Infinity }])

    await readsSettlingStates(store)

    for (const [key, code] of [
      ['damaged', 'STATE_DAMAGED'],
      ['newer', 'STATE_TOO_NEW'],
    ]) {
      const { limiter, events } = connect()
      const [faulty, beside] = await Promise.all([limiter.limit(key), limiter.limit(`beside ${key}`)])
      expect(faulty).toMatchObject({ reason: 'store-down', degraded: true })
      expect(beside).toMatchObject({ reason: 'ok', degraded: false })
      expect(events[0]).toMatchObject({ type: 'store-down', error: { code } })
      await expect(limiter.ban(key, '1h')).rejects.toMatchObject({ code })
    }

    await limiter.reset('damaged')
    expect(await limiter.limit('damaged')).toMatchObject({ remaining: 4, degraded: false })
    await expect(limiter.reset('newer')).rejects.toMatchObject({ code: 'STATE_TOO_NEW' })
    await limiter.clear()
    expect(await loaded.readNewer()).toEqual(before)
  })
}
