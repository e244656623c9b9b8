// Seeded traffic from two processes against a server that fails in every way, compared with what the callers were told.
import { expect, test, vi } from 'vitest'
import { readBudget } from '../../../src/limits/budget.ts'
import { createClaim } from '../../../src/limits/store.ts'
import { seededRandom } from '../../support/random.ts'
import {
  drive,
  type Fault,
  FEBRUARY,
  flakyServer,
  KNOWABLE,
  pass,
  UNKNOWABLE,
  withFakeTime,
} from './flaky-backend.ts'

withFakeTime()

const KEYS = ['acme', 'bolt', 'cora']
const MODES = ['local', 'allow', 'deny'] as const
const STEPS = 60
const seeds = (count: number) => Array.from({ length: count }, (_, seed) => seed)

/** The log's window outlasts the test, so it holds the sum of both months. */
const quota = (limit: number) => ({
  limits: [
    { limit, window: 'month' },
    { limit: 1e9, window: '400d', algorithm: 'sliding-log' },
  ],
  history: '400d',
})

/** Fails in runs, so that breakers open, and also batch by batch. */
function weather(server, random, faults: readonly Fault[]) {
  const kind = random.int(0, 9)
  if (kind < 2) server.fault = 'none'
  else if (kind < 4) server.fault = random.pick(faults)
  else if (kind < 6) server.fault = () => (random.next() < 0.6 ? 'none' : random.pick(faults))
}

async function run(seed: number, faults: readonly Fault[], withRefunds = true) {
  const random = seededRandom(seed)
  const server = flakyServer()
  const options = { ...quota(seed % 2 ? 1500 : 1e9), onStoreFailure: MODES[seed % 3] }
  const processes = [server.open(), server.open()]
  const limiters = processes.map(({ limiter }) => limiter(options))
  const truth = Object.fromEntries(KEYS.map((key) => [key, [0, 0]]))
  const open = []
  let month = 0

  async function act() {
    const [limiter, key, cost, kind] = [
      random.pick(limiters),
      random.pick(KEYS),
      random.int(1, 50),
      random.int(0, 9),
    ]
    if (kind < 4) {
      const decision = await (kind === 0 ? limiter.reserve(key, { cost }) : limiter.limit(key, { cost }))
      if (!decision.allowed) return
      truth[key][month] += cost
      open.push({ limiter, key, cost, decision, month })
    } else if (kind === 4) {
      await limiter.charge(key, cost)
      truth[key][month] += cost
    } else if (open.length > 0) {
      const [charge] = open.splice(random.int(0, open.length - 1), 1)
      const actual = !withRefunds ? charge.cost + cost : kind === 5 ? 0 : cost
      const byId = kind === 6 && charge.decision.id
      if (actual === 0) await charge.limiter.refund(charge.decision)
      else await charge.limiter.settle(byId || charge.decision, actual)
      truth[charge.key][actual < charge.cost ? charge.month : month] += actual - charge.cost
    }
  }

  for (let step = 0; step < STEPS; step++) {
    weather(server, random, faults)
    if (step === STEPS / 2) {
      vi.setSystemTime(FEBRUARY)
      month = 1
    }
    await drive(Promise.all(Array.from({ length: random.int(1, 8) }, act)))
    await pass(random.pick([0, 0, 100, 1200]), 100)
  }
  server.fault = 'none'
  await drive(Promise.all(processes.map(({ store }) => store.close())))

  const reader = server.direct(options)
  const recorded = {}
  const logged = {}
  for (const key of KEYS) {
    recorded[key] = [0, 0]
    for (const { from, used } of await reader.history(key)) recorded[key][new Date(from).getUTCMonth()] = used
    const [inMonth, inLog] = await reader.usage(key)
    expect(inMonth.used).toBe(recorded[key][1])
    logged[key] = inLog.used
  }
  return { truth, recorded, logged, warnings: processes.map(({ warnings }) => warnings) }
}

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0)
const lossCodes = (warnings) => warnings.flat().filter(([code]) => code.startsWith('USAGE_'))

/** A process's last warning has its total. */
const unconfirmed = (warnings) =>
  sum(
    warnings.map((own) =>
      Number(/(\d+) unit/.exec(own.findLast(([code]) => code === 'USAGE_UNCONFIRMED')?.[1])?.[1] ?? 0),
    ),
  )

test.each(seeds(12))(
  'where every fate can be known, each month has exactly its usage (seed %i)',
  async (seed) => {
    const { truth, recorded, logged, warnings } = await run(seed, KNOWABLE)
    expect(recorded).toEqual(truth)
    expect(lossCodes(warnings)).toEqual([])
    for (const key of KEYS) expect(logged[key]).toBe(sum(truth[key]))
  },
)

test.each(seeds(3))(
  'a window that slides gets the same usage as the month beside it (seed %i)',
  async (seed) => {
    const { truth, logged } = await run(seed, KNOWABLE, false)
    for (const key of KEYS) expect(logged[key]).toBe(sum(truth[key]))
  },
)

test.each(seeds(6))('where a fate cannot be known, the warnings cover the error (seed %i)', async (seed) => {
  const { truth, recorded, warnings } = await run(seed, [...KNOWABLE, ...UNKNOWABLE])
  const error = sum(
    KEYS.flatMap((key) => [0, 1].map((month) => Math.abs(recorded[key][month] - truth[key][month]))),
  )
  expect(error).toBeLessThanOrEqual(unconfirmed(warnings))
})

test.each([0, 6, 4, 10])('where a fate cannot be known, nothing is written twice (seed %i)', async (seed) => {
  // These seeds refuse nothing but a busy store's requests, which are not applied.
  const { truth, recorded, warnings } = await run(seed, [...KNOWABLE, ...UNKNOWABLE], false)
  for (const key of KEYS) expect(sum(recorded[key])).toBeLessThanOrEqual(sum(truth[key]))
  expect(unconfirmed(warnings)).toBeGreaterThan(0)
})

test.each(seeds(6))(
  'a request over two keys that a store decides apart is written once (seed %i)',
  async (seed) => {
    const random = seededRandom(seed)
    const server = flakyServer({ splitsKeys: true })
    const { store, warnings } = server.open()
    const options = {
      limit: seed % 2 ? 900 : 1e9,
      window: 'month',
      history: '400d',
      onStoreFailure: MODES[seed % 3],
    }
    const budgets = ['org', 'user'].map((name) => readBudget(options, [], name))
    const truth = new Map<string, number>()
    async function take() {
      const claims = budgets.map((budget) =>
        createClaim(budget, random.pick(KEYS), random.int(1, 50), budget.meters),
      )
      const [{ ok }] = await store.decide([{ operation: 'take', claims, now: undefined }])
      for (const { budget, key, cost } of ok ? claims : [])
        truth.set(`${budget.name} ${key}`, (truth.get(`${budget.name} ${key}`) ?? 0) + cost)
    }
    for (let step = 0; step < STEPS; step++) {
      weather(server, random, KNOWABLE)
      await drive(Promise.all(Array.from({ length: random.int(1, 8) }, take)))
      await pass(random.pick([0, 100, 1200]), 100)
    }
    server.fault = 'none'
    await drive(store.close())
    expect(truth.size).toBe(6)
    for (const [id, used] of truth) {
      const [name, key] = id.split(' ')
      expect([id, (await server.direct({ ...options, name }).usage(key))[0].used]).toEqual([id, used])
    }
    expect(lossCodes([warnings])).toEqual([])
  },
)
