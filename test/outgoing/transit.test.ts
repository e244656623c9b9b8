import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { createLimiter, memoryStore, type Store } from '../../src/index.ts'
import { limitedFetch } from '../../src/outgoing/index.ts'
import { seededRandom } from '../support/random.ts'
import { expectCountedFromResponse } from './store-suite.ts'

const START = Date.UTC(2027, 0, 1)
const URL_A = 'https://a.test/orders'

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'], now: START }))
afterEach(() => void vi.useRealTimers())

const after = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms))

/** The worst that a store may be: other servers' requests come between those of one batch. */
function distant(memory: Store, delayMs: () => number): Store {
  return {
    shared: true,
    settles: true,
    bans: (name, now) => memory.bans(name, now),
    clear: (name) => memory.clear(name),
    async decide(requests) {
      const answers = []
      for (const request of requests) {
        await after(delayMs())
        answers.push(...(await memory.decide([request])))
      }
      await after(delayMs())
      return answers
    },
  }
}

interface Network {
  /** The longest way to the API, and the longest that it takes to answer. */
  thereMs: number
  backMs: number
  limits?: object
  maxCost?: number
  /** The share of calls that the caller gives up on while they are on their way. */
  lost?: number
}

/** Three servers make 40 calls each. Gives the most that the API counted in any one second. */
async function busiestSecond(seed: number, network: Network, options = {}): Promise<number> {
  const { thereMs, backMs, limits = { limit: 10, window: '1s' }, maxCost = 1, lost = 0 } = network
  const { int, next } = seededRandom(seed)
  const store = distant(memoryStore(), () => int(0, 5))
  const arrivals: { time: number; cost: number }[] = []
  const costOf = (url: string) => Number(new URL(url).search.slice(1))
  async function fetch(url) {
    const arrival = after(int(0, thereMs)).then(() => arrivals.push({ time: Date.now(), cost: costOf(url) }))
    if (next() < lost) throw new TypeError('aborted')
    await arrival
    await after(int(0, backMs))
    return new Response()
  }
  const calls = [1, 2, 3].flatMap(() => {
    const limiter = createLimiter({ name: 'api', store, ...limits })
    const call = limitedFetch(limiter, { fetch, cost: ({ url }) => costOf(url), ...options })
    return Array.from({ length: 40 }, () => call(`${URL_A}?${int(1, maxCost)}`).catch(() => {}))
  })
  await Promise.all([...calls, vi.runAllTimersAsync()])
  expect(arrivals).toHaveLength(120)
  return Math.max(
    ...arrivals.map(({ time: from }) =>
      arrivals.reduce((sum, { time, cost }) => sum + (time >= from && time < from + 1000 ? cost : 0), 0),
    ),
  )
}

const paced = [
  { limit: 10, window: '1s' },
  { limit: 20, window: '1s', algorithm: 'leaky-bucket', queue: 0 },
  { limit: 50, window: '1h', algorithm: 'concurrency' },
]

describe.each<[string, Network]>([
  ['delays that vary', { thereMs: 300, backMs: 50 }],
  ['a way that takes longer than the window', { thereMs: 2000, backMs: 50 }],
  ['answers that take many windows', { thereMs: 2000, backMs: 8000 }],
  ['costs that vary', { thereMs: 900, backMs: 900, maxCost: 4 }],
  ['calls that arrive after they have failed', { thereMs: 1500, backMs: 50, lost: 0.4 }],
  ['other limits beside the log', { thereMs: 600, backMs: 50, limits: { limits: paced } }],
])('with %s', (_, network) => {
  test("three servers never pass an API's limit, under a limiter of the very same size", async () => {
    for (const seed of [1, 2, 3]) expect(await busiestSecond(seed, network)).toBeLessThanOrEqual(10)
  })

  test('they do pass it when calls count only from leaving', async () => {
    expect(await busiestSecond(1, network, { maxTransit: 0 })).toBeGreaterThan(10)
  })
})

/** When each of three calls leaves, under a limit of one. */
async function departures(answerMs: number, limits: object, options = {}): Promise<number[]> {
  const times: number[] = []
  async function fetch() {
    times.push(Date.now() - START)
    await after(answerMs)
    return new Response()
  }
  const call = limitedFetch(createLimiter({ limit: 1, ...limits }), { fetch, ...options })
  await Promise.all([call(URL_A), call(URL_A), call(URL_A), vi.runAllTimersAsync()])
  return times
}

test.each([
  ['until a window after its response', 40, { window: '1s' }, {}, 1040],
  ['for a window and 2 s when the answer is slow', 30_000, { window: '1m' }, {}, 62_000],
  ['for a window and maxTransit', 30_000, { window: '1s' }, { maxTransit: 250 }, 1250],
  ['through a long call, if maxTransit allows', 30_000, { window: '1s' }, { maxTransit: '1h' }, 31_000],
  ['from leaving, in a bucket', 40, { window: '1s', algorithm: 'token-bucket' }, {}, 1000],
  ['from leaving, in a fixed window', 1500, { window: '1s', algorithm: 'fixed-window' }, {}, 1000],
])('a call holds its place %s', async (_, answerMs, limits, options, gapMs) => {
  expect(await departures(answerMs, limits, options)).toEqual([0, gapMs, 2 * gapMs])
})

test('a store that cannot settle counts a call from leaving', async () => {
  const store = { ...distant(memoryStore(), () => 0), settles: false }
  const [first, second] = await departures(400, { window: '1s', name: 'api', store })
  expect(second - first).toBeLessThan(1010)
})

test('a response leaves no timer, and a store that throws does not lose it', async () => {
  const memory = memoryStore()
  const decide = (requests) => (requests.length > 1 ? Promise.reject(new Error()) : memory.decide(requests))
  const store = { ...distant(memory, () => 0), decide }
  const limiter = createLimiter({ name: 'api', limit: 1, window: '1h', store })
  const response = await limitedFetch(limiter, { fetch: async () => new Response('ok') })(URL_A)
  expect([await response.text(), vi.getTimerCount()]).toEqual(['ok', 0])
  expect((await limiter.usage('a.test'))[0].used).toBe(1)
})

test('a charge moves whole, in a full log and during a pause', () => expectCountedFromResponse(memoryStore()))
