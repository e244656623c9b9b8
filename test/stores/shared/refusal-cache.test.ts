import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { createLimiter } from '../../../src/index.ts'
import { ALGORITHM_NAMES } from '../../../src/limits/meter.ts'
import { seededRandom } from '../../support/random.ts'
import { testStore } from './backend.ts'

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance', 'Date'] }))
afterEach(() => void vi.useRealTimers())

async function spent(options = {}) {
  const kit = testStore()
  const api = kit.limiter({ limit: 1, ...options })
  const charge = await api.limit('a')
  await api.limit('a')
  kit.server.batches.length = 0
  return { ...kit, api, charge }
}

test('a refused client costs no round trip until it could pass', async () => {
  const { api, server } = await spent({ window: 500, clock: undefined })
  vi.advanceTimersByTime(499)
  expect(await api.limit('a')).toMatchObject({ reason: 'limit', retryAfterMs: 1, degraded: false })
  expect(server.batches).toEqual([])
  vi.advanceTimersByTime(1)
  expect((await api.limit('a')).allowed).toBe(true)
})

test('a reset on another server shows within a second', async () => {
  const { api, server } = await spent()
  server.memory.clear('api')
  expect((await api.limit('a')).allowed).toBe(false)
  vi.advanceTimersByTime(1000)
  expect((await api.limit('a')).allowed).toBe(true)
})

test('a refusal that was in flight during a reset is not kept', async () => {
  const { api } = await spent()
  vi.advanceTimersByTime(1000)
  await Promise.all([api.limit('a'), api.reset('a')])
  expect((await api.limit('a')).allowed).toBe(true)
})

test('a refused lease is always asked for again', async () => {
  const { api, server } = await spent({ algorithm: 'concurrency' })
  server.memory.clear('api')
  expect((await api.acquire('a')).allowed).toBe(true)
})

const budgets = [
  ...ALGORITHM_NAMES.filter((name) => name !== 'concurrency').flatMap((algorithm) => [
    { algorithm, limit: 4, window: 1000 },
    { algorithm, limit: 4, window: 1000, ban: [300, 700, 2000] },
    {
      algorithm,
      limits: [
        { limit: 2, window: 300 },
        { limit: 5, window: 2000 },
      ],
    },
    {
      algorithm,
      limits: [
        { limit: 2, window: 300 },
        { limit: 5, window: 2000 },
      ],
      ban: [100, 500],
    },
  ]),
]

test.each(budgets)('the cache changes no decision under %j', async (budget) => {
  const { store, server, time } = testStore()
  const clock = () => time.now
  const limiters = [store, undefined].map((each) =>
    createLimiter({ ...budget, name: 'api', clock, store: each }),
  )
  const random = seededRandom(budgets.indexOf(budget))
  const CALLS = 2000
  let charges = []
  let call = {}
  for (let step = 0; step < CALLS; step++) {
    time.now += random.pick([0, 0, 1, 1, 7, 20, 50, 130])
    if (random.int(0, 9) === 0) {
      const size = random.pick([0, 3, 6])
      call = random.pick([
        {},
        {},
        {},
        { cost: random.pick([0, 2, 9]) },
        { limit: budget.limits ? [size, 5] : size },
      ])
    }
    const action = random.int(0, 99)
    const act = (limiter, at) => {
      if (action === 0) return limiter.reset('a')
      if (action === 1) return limiter.unban('a')
      if (action === 2) return limiter.ban('a', 200)
      if (action === 3) return limiter.clear()
      if (action < 6) return charges[at] && limiter.refund(charges[at])
      return action < 20 ? limiter.peek('a', call) : limiter.limit('a', call)
    }
    const results = await Promise.all(limiters.map(act))
    expect(results[0], `step ${step}`).toEqual(results[1])
    if (results[0]?.allowed) charges = results
  }
  expect(server.batches.length).toBeLessThan(CALLS * 0.9)
})
