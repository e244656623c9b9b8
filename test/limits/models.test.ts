import { isDeepStrictEqual } from 'node:util'
import { describe, expect, test } from 'vitest'
import type { AlgorithmName, Decision, Reservation } from '../../src/index.ts'
import { seededRandom } from '../support/random.ts'
import { modelKey, type Rule } from './models.ts'
import { ALGORITHMS, clocked } from './setup.ts'

type Random = ReturnType<typeof seededRandom>

const SEEDS = 25
const SETTLING_SEEDS = 6
const STEPS = 80
const START = Date.UTC(2027, 0, 1)
const DAY = 86_400_000

function randomRule(random: Random, algorithm: AlgorithmName, limits: number[], windows: number[]): Rule {
  const rule: Rule = { algorithm, limit: random.pick(limits), window: random.pick(windows) }
  if (random.next() < 0.5) return rule
  if (algorithm === 'token-bucket') rule.burst = random.pick(limits)
  if (algorithm === 'leaky-bucket') rule.queue = random.pick(limits) - 1
  if (algorithm === 'sliding-log') rule.resolution = random.pick([1, 7])
  return rule
}

const smallRule = (random: Random, algorithm: AlgorithmName) =>
  randomRule(random, algorithm, [1, 2, 3, 7, 12], [13, 100, 1000, 60_000])

interface Scenario {
  rules: Rule[]
  ban?: number[]
  refunds?: boolean
  resize?: boolean
}

function randomCost(random: Random, { limit }: Rule): number {
  const near = Math.min(limit + random.int(-2, 2), Number.MAX_SAFE_INTEGER)
  return Math.max(0, random.pick([1, 1, 1, 1, 0, 2, near, random.int(1, limit), random.int(1, limit / 8)]))
}

/** Aims at the instants where an answer changes, which even steps would seldom hit. */
function randomGap(random: Random, { window }: Rule, last: Decision | undefined): number {
  const edge = random.pick([last?.retryAfterMs, last?.resetMs]) ?? 0
  const atEdge = edge < 400 * DAY ? Math.max(0, edge - random.int(0, 1)) : 0
  return random.pick([0, 0, 0, 0, 1, atEdge, random.int(0, window / 8), random.int(0, window / 2)])
}

/** A matcher takes far longer than a decision, so it is only asked about answers that are not plainly equal. */
function expectDecision(actual: Decision, expected: object, where: object): void {
  if (
    Object.entries(expected).every(
      ([field, value]) => field in actual && isDeepStrictEqual(actual[field], value),
    )
  )
    return
  expect(actual, JSON.stringify(where)).toMatchObject(expected)
}

async function compare(scenarioOf: (random: Random) => Scenario) {
  const reasons = new Set<string>()
  for (let seed = 0; seed < SEEDS; seed++) {
    const random = seededRandom(seed)
    const { rules, ban, refunds, resize } = scenarioOf(random)
    const { clock, limiter } = clocked({ limits: rules, ban })
    const models = { a: modelKey(rules, ban), b: modelKey(rules, ban) }
    const undo: (() => Promise<unknown>)[] = []
    let last: Decision | undefined
    clock.now = START
    for (let step = 0; step < STEPS; step++) {
      clock.now += randomGap(random, random.pick(rules), last)
      if (refunds && random.next() < 0.25) await undo.at(-random.int(1, 4))?.()
      const key = random.pick(['a', 'a', 'a', 'b'] as const)
      const cost = randomCost(random, random.pick(rules))
      const sizes = rules.map(({ limit }) => (resize ? random.int(1, 2 * limit) : limit))
      const take = random.next() < 0.9
      const call = resize ? { cost, limit: sizes } : cost === 1 ? undefined : { cost }
      const actual = await (take ? limiter.limit(key, call) : limiter.peek(key, call))
      const { decision, refund } = models[key].decide(clock.now, cost, sizes, take)
      expectDecision(actual, decision, { seed, step, rules, cost, sizes })
      if (actual.allowed) {
        undo.push(() => {
          refund(clock.now)
          return limiter.refund(actual)
        })
      }
      reasons.add(actual.reason)
      last = actual
    }
  }
  expect(reasons.size, 'the traffic must pass, be refused and be too costly').toBeGreaterThanOrEqual(3)
}

describe.each(ALGORITHMS)('%s agrees with its model', (algorithm) => {
  test('with costs', () => compare((random) => ({ rules: [smallRule(random, algorithm)] })))

  test('with refunds', () => compare((random) => ({ rules: [smallRule(random, algorithm)], refunds: true })))

  test('with escalating bans', () =>
    compare((random) => ({
      rules: [smallRule(random, algorithm)],
      ban: [50, 3000, 2 * DAY].slice(0, random.int(1, 3)),
    })))

  test('with more units than milliseconds', () =>
    compare((random) => ({ rules: [randomRule(random, algorithm, [129, 1000, 77_777], [1, 50, 1000])] })))

  test('with limits whose products pass 2^53', () =>
    compare((random) => {
      const limits = [2 ** 50 + 1, 2 ** 52 + 12_345, Number.MAX_SAFE_INTEGER - 1]
      return { rules: [randomRule(random, algorithm, limits, [1001, DAY, 31 * DAY + 1])] }
    }))

  test('beside other limits, with refunds and a ban', () =>
    compare((random) => ({
      rules: [algorithm, random.pick(ALGORITHMS), random.pick(ALGORITHMS)].map((each) =>
        randomRule(random, each, [3, 7, 12], [100, 1000]),
      ),
      refunds: true,
      ban: random.pick([undefined, [70]]),
    })))

  // A bucket's size is also its rate, so the buckets have a test of their own below.
  if (!algorithm.endsWith('bucket')) {
    test('while the limit changes', () =>
      compare((random) => ({ rules: [smallRule(random, algorithm)], resize: true, refunds: true })))
  }

  test('where the count and the cost add up to more than 2^53', () => {
    const limit = Number.MAX_SAFE_INTEGER - 1
    const rule = { algorithm, limit, window: 1000 }
    for (const first of [limit, limit - 1, limit - 2, limit - 3]) {
      const { limiter } = clocked(rule)
      const model = modelKey([rule])
      for (const cost of [first, limit]) {
        expect(limiter.limitSync('k', { cost })).toMatchObject(model.decide(0, cost, [limit], true).decision)
      }
    }
  })

  test('and grants nothing extra when the clock steps back', async () => {
    let refusals = 0
    for (let seed = 0; seed < SEEDS; seed++) {
      const random = seededRandom(seed)
      const rule = randomRule(random, algorithm, [2, 3, 7], [13, 1000, 60_000])
      const { clock, limiter } = clocked(rule)
      const model = modelKey([rule])
      let lastCharge = 0
      clock.now = START
      for (let step = 0; step < STEPS; step++) {
        clock.now += random.next() < 0.15 ? -random.int(1, 2 * rule.window) : random.int(0, rule.window / 2)
        const cost = random.int(1, 2)
        const actual = await limiter.limit('k', { cost })
        // The model's clock stands still instead of going back.
        const time = Math.max(clock.now, lastCharge)
        const { decision } = model.decide(time, cost, [rule.limit], actual.allowed)
        if (clock.now >= lastCharge) expectDecision(actual, decision, { seed, step, rule })
        expect(actual.remaining).toBeLessThanOrEqual(decision.remaining)
        if (actual.allowed) {
          expect(decision.allowed).toBe(true)
          lastCharge = time
        } else {
          refusals++
          clock.now += actual.retryAfterMs - 1
          expect((await limiter.peek('k', { cost })).allowed).toBe(false)
          clock.now += 1
          expect((await limiter.limit('k', { cost })).allowed).toBe(true)
          lastCharge = Math.max(clock.now, lastCharge)
          expect(model.decide(lastCharge, cost, [rule.limit], true).decision.allowed).toBe(true)
        }
      }
    }
    expect(refusals).toBeGreaterThan(SEEDS)
  })
})

interface Settling extends Scenario {
  /** No true cost is below its estimate. */
  neverLower?: boolean
}

/** Mixes estimates, reservations, true costs and charges, and compares every decision and the usage after each step. */
async function compareSettling(scenarioOf: (random: Random) => Settling) {
  let mayLower = false
  const seen = { overLimit: 0, lower: 0, higher: 0, repeated: 0 }
  for (let seed = 0; seed < SETTLING_SEEDS; seed++) {
    const random = seededRandom(seed)
    const { rules, ban, refunds, resize, neverLower } = scenarioOf(random)
    const { clock, limiter } = clocked({ limits: rules, ban })
    const model = modelKey(rules, ban)
    const mayReserve = rules.every(({ algorithm }) => algorithm !== 'concurrency')
    const idLifeMs = Math.max(DAY, ...rules.map(({ window }) => 2 * window))
    const endings: (() => Promise<void>)[] = []
    const workDone = (rule: Rule) =>
      Math.min(randomCost(random, rule) * random.pick([1, 1, 1, 3, 200]), Number.MAX_SAFE_INTEGER)
    let last: Decision | undefined
    clock.now = START
    for (let step = 0; step < STEPS; step++) {
      const rule = random.pick(rules)
      clock.now += randomGap(random, rule, last)
      const sizes = rules.map(({ limit }) => (resize ? random.int(1, 2 * limit) : limit))
      const where = JSON.stringify({ seed, step, rules, sizes })
      const size = resize ? { limit: sizes } : {}
      if (random.next() < 0.45) await endings.at(-random.int(1, 3))?.()
      if (random.next() < 0.1) {
        const cost = workDone(rule)
        await limiter.charge('k', cost, size)
        model.charge(clock.now, cost, sizes)
      }
      const usage = model.usage(clock.now, sizes)
      expect(await limiter.usage('k', size), where).toEqual(usage)

      const cost = randomCost(random, rule)
      const reserves = mayReserve && random.next() < 0.4
      const actual = await limiter[reserves ? 'reserve' : 'limit']('k', { cost, ...size })
      const { decision, refund, settle } = model.decide(clock.now, cost, sizes, true, reserves)
      expectDecision(actual, decision, { seed, step, rules, sizes })
      last = actual
      // The model finds the wait by search, so it is exact here too.
      if (actual.reason === 'limit' && usage.some(({ used, limit }) => used > limit + 1)) seen.overLimit++
      if (!actual.allowed) continue

      const lapsesAt = reserves ? clock.now + idLifeMs : Infinity
      let isOpen = true
      endings.push(async () => {
        if (isOpen && refunds && !reserves && random.next() < 0.3) {
          refund(clock.now)
          await limiter.refund(actual)
          isOpen = false
        }
        const trueCost = Math.max(
          random.pick([0, Math.floor(cost / 2), cost - 1, workDone(rule)]),
          neverLower ? cost : 0,
        )
        isOpen &&= clock.now < lapsesAt
        expect(await limiter.settle(reserves ? (actual as Reservation).id : actual, trueCost), where).toBe(
          isOpen,
        )
        if (isOpen) settle(clock.now, trueCost)
        seen[!isOpen ? 'repeated' : trueCost < cost ? 'lower' : 'higher']++
        isOpen = false
      })
    }
    if (!neverLower) mayLower = true
  }
  const { lower, ...always } = seen
  expect(
    Math.min(...Object.values(always), mayLower ? lower : Infinity),
    JSON.stringify(seen),
  ).toBeGreaterThan(SETTLING_SEEDS)
}

describe.each(ALGORITHMS.filter((each) => each !== 'concurrency'))(
  '%s settles as its model does',
  (algorithm) => {
    // A queue knows its last place by the millisecond in which it ends, which here many places share.
    const neverLower = algorithm === 'leaky-bucket'

    test('with waits that stay exact past the limit', () =>
      compareSettling((random) => ({ rules: [smallRule(random, algorithm)] })))

    test('beside other limits, with refunds and a ban', () =>
      compareSettling((random) => ({
        rules: [algorithm, random.pick(ALGORITHMS)].map((each) =>
          randomRule(random, each, [7, 12], [100, 1000]),
        ),
        refunds: true,
        ban: random.pick([undefined, [70]]),
      })))

    test('with more units than milliseconds', () =>
      compareSettling((random) => ({
        rules: [randomRule(random, algorithm, [129, 1000, 77_777], [1, 50, 1000])],
        neverLower,
      })))

    test('up to a usage of 2^53 - 1, where it stops', () =>
      compareSettling((random) => ({
        rules: [randomRule(random, algorithm, [2 ** 50 + 1, 2 ** 52 + 12_345], [1001, DAY, 31 * DAY + 1])],
        neverLower,
      })))

    if (!algorithm.endsWith('bucket')) {
      test('while the limit changes', () =>
        compareSettling((random) => ({ rules: [smallRule(random, algorithm)], resize: true, refunds: true })))
    }
  },
)

describe.each(['token-bucket', 'leaky-bucket'] as const)('%s while the limit changes', (algorithm) => {
  test('keeps what was spent, and its waits stay exact', async () => {
    const places = algorithm === 'leaky-bucket' ? 1 : 0
    for (let seed = 0; seed < 200; seed++) {
      const random = seededRandom(seed)
      const { clock, limiter } = clocked({ algorithm, limit: 20, window: 1000 })
      const spent = random.int(1, 20)
      await limiter.limit('k', { cost: spent })
      const limit = random.int(1, 40)
      expect((await limiter.peek('k', { limit })).remaining).toBe(Math.max(0, limit + places - spent))
      const call = { limit, cost: limit + places }
      clock.now = (await limiter.peek('k', call)).retryAfterMs - 1
      // The new rate applies, but nobody waits longer than the last charge promised.
      expect(clock.now + 1).toBe(Math.ceil((spent * 1000) / Math.max(limit, 20)))
      expect((await limiter.limit('k', call)).allowed).toBe(false)
      clock.now += 1
      expect((await limiter.limit('k', call)).allowed).toBe(true)
    }
  })
})
