import { setImmediate } from 'node:timers/promises'
import { describe, expect, test, vi } from 'vitest'
import { readBudget } from '../../src/limits/budget.ts'
import { MemoryStore } from '../../src/limits/memory/store.ts'
import { ALGORITHM_NAMES } from '../../src/limits/meter.ts'
import { createClaim, type StoreRequest } from '../../src/limits/store.ts'
import { coalesce } from '../../src/stores/records/coalesce.ts'
import { placeOf } from '../../src/stores/records/spread.ts'
import { WriteSet } from '../../src/stores/records/write-set.ts'
import { acrossKeys } from '../../src/stores/shared/across-keys.ts'
import type { Decide } from '../../src/stores/shared/backend.ts'
import { seededRandom } from '../support/random.ts'

function deadlineIn(remainingMs: number) {
  const controller = new AbortController()
  const deadline = { remainingMs, passed: false, signal: controller.signal }
  return { deadline, pass: () => controller.abort(Object.assign(deadline, { remainingMs: 0, passed: true })) }
}

describe('damaged state', () => {
  const budget = readBudget(
    { limits: ALGORITHM_NAMES.map((algorithm) => ({ algorithm, limit: 5, window: 1000 })) },
    [],
    'api',
  )
  const take: StoreRequest = {
    operation: 'take',
    now: 0,
    claims: [createClaim(budget, 'k', 2, budget.meters)],
  }
  const apply = (states: string) => new WriteSet(0, () => ({ format: 1, states, keepUntil: 1 })).apply(take)

  test.each([
    '',
    'null',
    '[]',
    '{"fw1000":[]}',
    '{"fw1000":[1,"2"]}',
    '{"fw1000":[1.5,1000]}',
    '{"fw1000":[1,1e300]}',
    '{"fw1000":[-9,1000]}',
    '{"sw1000":[1,1000]}',
    '{"sl1000":[9,2,1,1000]}',
    '{"sl1000":[1,3,1,1000]}',
    '{"sl1000":[0,4,1,1000]}',
    '{"tb1000":[0,-5,0,1000]}',
    '{"c1000":[1,1,1000]}',
    '{"c1000":[1,1,-9,1000,1000]}',
    '{"ban":[1,1000]}',
    '{"hfwday@UTC":[0,1000,5,1000]}',
    '{"hfwday@UTC":[1000,0,5,5,1000]}',
    '{"hfwday@UTC":[0,1000,-5,5,1000]}',
    '{"open3":[7,1000,2,30,1000]}',
    '{"paths":[7,1000,-3,1000]}',
    '{"warned":[7,1000]}',
  ])('%s is refused', (states) => {
    expect(apply(states)).toMatchObject({ code: 'STATE_DAMAGED' })
  })

  test('never gives an answer that is not a number', () => {
    const writeSet = new WriteSet(0, () => undefined)
    for (const now of [0, 1]) writeSet.apply({ ...take, now })
    const sound = writeSet.changes()[0].record.states
    const random = seededRandom(1)
    const seen = { refused: 0, answered: 0 }
    for (let round = 0; round < 3000; round++) {
      const at = random.int(0, sound.length)
      const outcome = apply(
        sound.slice(0, at) + random.pick(['', '-', '9', ',0', '0,0,']) + sound.slice(at + random.int(0, 2)),
      )
      seen[outcome instanceof Error ? 'refused' : 'answered']++
      if (outcome instanceof Error) continue
      for (const { remaining, resetMs, retryAfterMs } of outcome.claims[0].readings) {
        expect(remaining + resetMs + retryAfterMs).not.toBeNaN()
      }
    }
    expect(Math.min(seen.refused, seen.answered)).toBeGreaterThan(300)
  })

  test("a later release's kind of limit is carried along", () => {
    const writeSet = new WriteSet(0, () => ({ format: 1, states: '{"zz9":[4,5000]}', keepUntil: 1 }))
    writeSet.apply(take)
    expect(JSON.parse(writeSet.changes()[0].record.states).zz9).toEqual([4, 5000])
  })
})

describe('coalescing', () => {
  const requestFor = (key: string) => ({ claims: [{ key }] })
  const keysOf = (requests) => requests.map(({ claims }) => claims[0].key)

  function held(concurrency: number) {
    const trips: { requests: unknown; finish(): void }[] = []
    const decide = coalesce(
      concurrency,
      (requests) =>
        new Promise((resolve) => trips.push({ requests, finish: () => resolve(keysOf(requests)) })),
    )
    const ask = (name: string, remainingMs = 250) => {
      const { deadline, pass } = deadlineIn(remainingMs)
      return { pass, answer: decide([requestFor(name)] as never, deadline).catch((error) => error.code) }
    }
    return { ask, trips, sent: () => trips.map(({ requests }) => keysOf(requests)) }
  }

  test('merge what waits, and drop what has timed out', async () => {
    const { ask, trips, sent } = held(1)
    const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((name) => ask(name))
    c.pass()
    trips[0].finish()
    await vi.waitUntil(() => trips[1])
    trips[1].finish()
    expect(await Promise.all([a, b, c, d].map(({ answer }) => answer))).toEqual([
      ['a'],
      ['b'],
      'STORE_TIMEOUT',
      ['d'],
    ])
    expect(sent()).toEqual([['a'], ['b', 'd']])
  })

  test('move on from a batch that hangs, and keep a fresh batch apart from one nearly out of time', () => {
    const { ask, sent } = held(1)
    const [hung, stale] = [ask('hung'), ask('stale', 5), ask('fresh')]
    hung.pass()
    stale.pass()
    expect(sent()).toEqual([['hung'], ['stale'], ['fresh']])
  })

  test('carry batches side by side, unless they share a key, and never out of turn', async () => {
    const { ask, trips, sent } = held(2)
    for (const key of ['a', 'b', 'a', 'c']) ask(key)
    expect(sent()).toEqual([['a'], ['b']])
    trips[1].finish()
    await setImmediate()
    expect(sent()).toHaveLength(2)
    trips[0].finish()
    await setImmediate()
    expect(sent()[2]).toEqual(['a', 'c'])
  })
})

describe('across keys', () => {
  const [one, other] = ['one', 'other'].map((name) => readBudget({ limit: 1, window: '1h' }, [], name))
  const claims = [one, other].map((budget) => createClaim(budget, budget.name, 1, budget.meters))
  const take: StoreRequest = { operation: 'take', now: 0, claims }

  test.each([
    { all: 100, passed: 3, banned: true },
    { all: 1, passed: 1, banned: false },
  ])('a burst starts a ban as it would in memory: %j', async ({ all, passed, banned }) => {
    const budgets = [{ limit: 3, ban: '1h' }, { limit: all }].map((size, at) =>
      readBudget({ ...size, window: '1h' }, [], `limit-${at}`),
    )
    const request = { ...take, claims: budgets.map((each) => createClaim(each, each.name, 1, each.meters)) }
    const memory = new MemoryStore()
    const decide = acrossKeys(
      (key) => key,
      async (requests) => memory.decide(requests),
    )
    const outcomes = await decide(Array(10).fill(request), deadlineIn(250).deadline)
    expect(outcomes.filter((outcome) => 'ok' in outcome && outcome.ok)).toHaveLength(passed)
    expect(memory.bans('limit-0', 0)).toHaveLength(banned ? 1 : 0)
  })

  test.each(['is lost to a rival', 'fails'])(
    'a charge is given back when the second key %s',
    async (mishap) => {
      const memory = new MemoryStore()
      const decide: Decide = async (requests) =>
        requests.map((request) => {
          if (request.operation === 'try' && request.claims[0] === claims[1]) {
            if (mishap === 'fails') return new Error('broken')
            memory.decide([request])
          }
          return memory.decide([request])[0]
        })
      const [outcome] = await acrossKeys((key) => key, decide)([take], deadlineIn(250).deadline)
      const refusal = {
        ok: false,
        claims: [1, 0].map((remaining) => ({ marks: [], readings: [{ remaining }] })),
      }
      expect(outcome).toMatchObject(mishap === 'fails' ? { message: 'broken' } : refusal)
      expect(memory.decide([{ ...take, claims: [claims[0]] }])[0].ok).toBe(true)
    },
  )
})

test('keys spread evenly, and to the places where their state is already stored', () => {
  const counts = Array(16).fill(0)
  for (let host = 0; host < 16_000; host++) counts[placeOf(`10.0.${host >> 8}.${host & 255}`, 16)]++
  expect(Math.max(...counts)).toBeLessThan(1200)
  // The published FNV-1a values for these texts, less their last byte.
  expect(['a', 'foobar'].map((key) => placeOf(key, 2 ** 24))).toEqual([0xe40c29, 0xbf9cf9])
})
