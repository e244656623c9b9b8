import { Ratelimit as Real } from '@upstash/ratelimit'
import { Redis } from '@upstash/redis'
import { afterAll, afterEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { Ratelimit } from '../../src/adapters/upstash/index.ts'
import { storeFromUrl } from '../../src/stores/url.ts'
import { closedAfterTest } from '../stores/record-suite.ts'
import { seededRandom } from '../support/random.ts'
import { startRedis } from '../support/redis.mjs'
import { startRestFront } from '../support/redis-rest.mjs'
import { releasedModule } from '../support/released-build.ts'
import { dropInSuite } from './store-suite.ts'

const MINUTE = 60_000
const HOUR = 3_600_000
const START = Date.UTC(2027, 0, 1)

const server = await startRedis()
const released = await releasedModule()
const front = server && (await startRestFront(server))
afterAll(async () => {
  front?.stop()
  await server?.stop()
})
afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
})

const client = () => new Redis({ url: front.url, token: front.token, enableTelemetry: false })

let prefixes = 0

/** The real one, and the drop-in on the same server and in memory. */
function trio(algorithm, options = {}) {
  vi.useFakeTimers({ toFake: ['Date'], now: START })
  const prefix = `test-${++prefixes}`
  const all = [
    new Real({ redis: client(), limiter: algorithm(Real), prefix, timeout: 0, ...options }),
    new Ratelimit({ redis: client(), limiter: algorithm(Ratelimit), prefix, timeout: 0, ...options }),
    new Ratelimit({ limiter: algorithm(Ratelimit), prefix, ...options }),
  ]
  return async (call) => {
    const answers = []
    for (const each of all) answers.push(await call(each))
    return answers.map(({ pending: _, ...answer } = {}) => answer)
  }
}

function expectSame([real, onRedis, inMemory], step = '') {
  expect(onRedis, step).toEqual(real)
  expect(inMemory, step).toEqual(real)
  return real
}

/** Moves the clock, and ages the original's bucket by as much, since Redis keeps real time. */
async function advance(ms: number) {
  vi.setSystemTime(Date.now() + ms)
  for (const key of ['ada', 'max'].map((id) => `test-${prefixes}:${id}`)) {
    const leftMs = await server.call('pttl', key)
    // The original never drops a bucket that was never drawn on. The drop-in keeps it as long as it takes to fill.
    if (leftMs !== -2) await server.call('pexpire', key, (leftMs === -1 ? 2 * HOUR : leftMs) - ms)
  }
}

describe.skipIf(!server)('beside @upstash/ratelimit', () => {
  const cases = [
    ['fixedWindow', (R) => R.fixedWindow(4, '1 h')],
    ['slidingWindow', (R) => R.slidingWindow(4, '1h')],
    ['slidingWindow of one', (R) => R.slidingWindow(1, '1 h')],
    ['tokenBucket', (R) => R.tokenBucket(2, '1 h', 4)],
  ]

  describe.each([undefined, false])('with ephemeralCache: %s', (ephemeralCache) => {
    test.each(cases)('%s gives the same answers', async (_, algorithm) => {
      const ask = trio(algorithm, { ephemeralCache })
      const random = seededRandom(7).next
      const outcomes = new Set()
      for (let step = 0; step < 70; step++) {
        const id = random() < 0.7 ? 'ada' : 'max'
        const roll = random()
        if (roll < 0.15) {
          await advance(Math.ceil(random() * 59) * MINUTE + 1)
        } else if (roll < 0.18) {
          await ask((each) => each.resetUsedTokens(id))
        } else {
          outcomes.add(expectSame(await ask((each) => each.limit(id)), `step ${step}`).success)
          expectSame(await ask((each) => each.getRemaining(id)), `step ${step}`)
        }
      }
      expect(outcomes).toEqual(new Set([true, false]))
    })
  })

  test.each([cases[0], cases[1], cases[3]])(
    '%s takes a rate, and gives back a negative one',
    async (_, algorithm) => {
      const ask = trio(algorithm)
      const seen = []
      for (const rate of [3, -2, 0, 3, -1, 2, 1])
        seen.push(expectSame(await ask((each) => each.limit('ada', { rate })), `rate ${rate}`))
      expect(seen.map(({ remaining }) => remaining)).toEqual([1, 3, 3, 0, 1, 0, 0])
      expect(seen.at(-1)).toMatchObject({ success: false, reason: 'cacheBlock' })
    },
  )

  test.each([cases[0], cases[1], cases[3]])(
    '%s gives the same answers at any rate',
    async (name, algorithm) => {
      const ask = trio(algorithm, { ephemeralCache: false })
      const random = seededRandom(5).next
      const seen = new Set()
      for (let step = 0; step < 90; step++) {
        if (random() < 0.35) await advance(Math.ceil(random() * 100) * MINUTE)
        const rate = Math.floor(random() * 11) - 4
        if (name !== 'tokenBucket') expectSame(await ask((each) => each.getRemaining('ada')), `step ${step}`)
        seen.add(
          expectSame(await ask((each) => each.limit('ada', { rate })), `${rate} at step ${step}`).remaining,
        )
      }
      expect([...seen]).toEqual(expect.arrayContaining([0, 4, 6]))
    },
  )

  test.each([cases[0], cases[1], cases[3]])(
    '%s passes exactly its surplus beyond the limit',
    async (_, algorithm) => {
      const ask = trio(algorithm, { ephemeralCache: false })
      await ask((each) => each.limit('ada'))
      await ask(async (each) => (await Promise.all([-2, -2].map((rate) => each.limit('ada', { rate }))))[0])
      const burst = async (each) => {
        const answers = await Promise.all(Array.from({ length: 12 }, () => each.limit('ada')))
        return { passed: answers.filter(({ success }) => success).length }
      }
      expect(expectSame(await ask(burst))).toEqual({ passed: 7 })
      await ask((each) => each.resetUsedTokens('ada'))
      expect(expectSame(await ask(burst))).toEqual({ passed: 4 })
    },
  )

  test.each([
    [...cases[0], 0],
    [...cases[1], 3],
  ])('%s counts the refused calls that the original counts', async (_, algorithm, left) => {
    const ask = trio(algorithm, { ephemeralCache: false })
    await ask(async (each) => (await Promise.all([5, 5, 5].map((rate) => each.limit('ada', { rate }))))[0])
    expect(expectSame(await ask((each) => each.limit('ada'))).success).toBe(false)
    expect(expectSame(await ask((each) => each.limit('ada', { rate: -4 }))).remaining).toBe(left)
  })

  test('a bucket refills at each whole interval since its first call, and not a millisecond sooner', async () => {
    const ask = trio(cases[3][1], { ephemeralCache: false })
    const first = START + 1234
    const seen = []
    for (const [time, rate] of [
      [0, 4],
      [HOUR / 2, 1],
      [HOUR - 1, 1],
      [HOUR, 2],
      [2 * HOUR - 1, 1],
      [2.5 * HOUR, 1],
    ]) {
      vi.setSystemTime(first + time)
      const { success, reset } = expectSame(await ask((each) => each.limit('ada', { rate })))
      seen.push(`${success} ${(reset - first) / HOUR}`)
    }
    expect(seen).toEqual(['true 1', 'false 1', 'false 1', 'true 2', 'false 2', 'true 3'])
  })

  test('slidingWindow passes as many of the calls that come at once', async () => {
    const ask = trio((R) => R.slidingWindow(10, '1 h'))
    await ask((each) => each.limit('ada', { rate: 10 }))
    vi.setSystemTime(START + 1.5 * HOUR)
    const burst = async (each) => {
      const answers = await Promise.all(Array.from({ length: 30 }, () => each.limit('ada')))
      return { passed: answers.filter(({ success }) => success).length }
    }
    expect(expectSame(await ask(burst))).toEqual({ passed: 5 })
    vi.setSystemTime(START + 2 * HOUR + 1)
    expect(expectSame(await ask(burst))).toEqual({ passed: 6 })
  })

  test('a call that passes takes one request', async () => {
    const limiter = new Ratelimit({
      redis: client(),
      limiter: Ratelimit.slidingWindow(10, '1 h'),
      timeout: 0,
    })
    await limiter.limit('warm-up')
    const before = front.requests
    await limiter.limit('ada')
    expect(front.requests - before).toBe(1)
  })

  describe('with dynamicLimits', () => {
    const uncached = { dynamicLimits: true, ephemeralCache: false }
    const set = (limit) => (each) => each.setDynamicLimit({ limit })
    const limit = (each) => each.limit('ada')
    const getRemaining = (each) => each.getRemaining('ada')

    test.each(cases)('%s gives the same answers as its limit changes', async (name, algorithm) => {
      const ask = trio(algorithm, uncached)
      for (const size of [false, 6, 2, 0, 3, false]) {
        await ask(set(size))
        expect(expectSame(await ask((each) => each.getDynamicLimit()))).toEqual({
          dynamicLimit: size === false ? null : size,
        })
        let { remaining } = expectSame(await ask(getRemaining), `at ${size}`)
        for (; remaining >= 0; remaining--)
          expect(expectSame(await ask(limit), `at ${size}`).success).toBe(remaining > 0)
        await advance((name === 'tokenBucket' ? 4 : 1.25) * HOUR)
      }
    })

    test.each([cases[0], cases[1]])(
      '%s keeps its count when the limit changes within a window',
      async (_, algorithm) => {
        const ask = trio(algorithm, uncached)
        const seen = []
        for (const [size, rate] of [
          [false, 3],
          [8, 2],
          [3, 0],
          [3, -1],
          [3, -2],
          [false, 2],
          [1, 1],
        ]) {
          await ask(set(size))
          seen.push(
            expectSame(await ask((each) => each.limit('ada', { rate })), `${rate} at ${size}`).success,
          )
          expectSame(await ask(getRemaining))
        }
        expect(seen).toEqual([true, true, false, false, true, true, false])
      },
    )

    test('a remembered refusal outlasts a raise, and shows the limit of the constructor', async () => {
      const ask = trio(cases[0][1], { dynamicLimits: true })
      await ask(set(0))
      expect(expectSame(await ask(limit))).toMatchObject({ success: false, limit: 0 })
      await ask(set(9))
      expect(expectSame(await ask(limit))).toMatchObject({ reason: 'cacheBlock', limit: 4 })
    })

    test('cachedFixedWindow ignores the limit that is set, with a warning', async () => {
      const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
      const ask = trio((R) => R.cachedFixedWindow(4, '1 h'), { dynamicLimits: true })
      expect(warn).toHaveBeenCalledWith(expect.stringContaining('ignored by cachedFixedWindow'))
      await ask(set(1))
      expect(expectSame(await ask((each) => each.getDynamicLimit()))).toEqual({ dynamicLimit: 1 })
      expect(expectSame(await ask(limit))).toMatchObject({ limit: 4, remaining: 3 })
    })

    test.each(['setDynamicLimit', 'getDynamicLimit'])('%s rejects without the option', async (method) => {
      const [real, ...own] = await trio(cases[0][1])((each) =>
        each[method]({ limit: 1 }).catch(({ message }) => ({ message })),
      )
      expect(own).toEqual(Array(2).fill({ message: `${real.message}.` }))
    })

    test.each(cases)('%s follows another instance of its prefix, with no timer', async (_, algorithm) => {
      vi.useFakeTimers({ toFake: ['Date'], now: START })
      const prefix = `test-${++prefixes}`
      const seen = []
      for (const R of [Real, Ratelimit]) {
        const make = (more = {}) =>
          new R({ redis: client(), limiter: algorithm(R), prefix, timeout: 0, ...uncached, ...more })
        const running = make()
        await running.limit('max')
        await make().setDynamicLimit({ limit: 7 })
        const first = await make().limit('new')
        vi.setSystemTime(Date.now() + 2000)
        const burst = await Promise.all(Array.from({ length: 9 }, () => running.limit('ada')))
        const others = await Promise.all(
          [make({ prefix: `${prefix}b` }), make({ dynamicLimits: false })].map(getRemaining),
        )
        seen.push([
          first.remaining,
          burst.filter(({ success }) => success).length,
          burst[0].limit,
          ...others.map((each) => each.limit === 7),
        ])
      }
      expect(seen).toEqual(Array(2).fill([6, 7, 7, false, false]))
    })

    test('a bucket keeps what was spent, where the original keeps what is left', async () => {
      const ask = trio(cases[3][1], uncached)
      await ask((each) => each.limit('ada', { rate: 4 }))
      await ask(set(50))
      expect((await ask(getRemaining)).map(({ remaining }) => remaining)).toEqual([0, 46, 46])
      await ask((each) => each.limit('ada', { rate: 46 }))
      await ask(set(2))
      expect(expectSame(await ask(limit)).success).toBe(false)
      vi.setSystemTime(START + HOUR)
      expect((await ask(limit)).map(({ success }) => success)).toEqual([true, false, false])
      await advance(24 * HOUR)
      expect(expectSame(await ask(limit))).toMatchObject({ success: true, remaining: 1 })
    })
  })

  describe('the intended differences', () => {
    const remaining = (answers) => answers.map((answer) => answer.remaining)

    test("a bucket's getRemaining includes refills", async () => {
      const ask = trio(cases[3][1])
      await ask((each) => each.limit('ada', { rate: 4 }))
      await advance(HOUR)
      expect(remaining(await ask((each) => each.getRemaining('ada')))).toEqual([0, 2, 2])
    })

    test("a bucket's surplus is less than its interval in milliseconds", async () => {
      const ask = trio((R) => R.tokenBucket(1, '1 m', 1))
      expect(remaining(await ask((each) => each.limit('ada', { rate: -70_000 })))).toEqual([
        70_001, 60_000, 60_000,
      ])
    })

    test('cachedFixedWindow is a fixed window, whose remaining stops at 0', async () => {
      const ask = trio((R) => R.cachedFixedWindow(1, '1 h'))
      expectSame(await ask((each) => each.limit('ada')))
      expect(await ask((each) => each.limit('ada'))).toMatchObject(
        [-1, 0, 0].map((remaining) => ({ success: false, remaining })),
      )
    })
  })
})

describe.skipIf(!server)('on Redis itself', () => {
  dropInSuite(() => closedAfterTest(storeFromUrl(`${server.url}?timeout=30s`, [])))
})

describe.skipIf(!server || !released)('beside a server of the release', () => {
  async function pair(algorithm) {
    const { Ratelimit: Old } = await import(released)
    // The release's script needs Redis's own Lua libraries.
    const { url, token, stop } = await startRestFront(server, { selfHosted: true })
    onTestFinished(stop)
    const redis = new Redis({ url, token, enableTelemetry: false })
    vi.useFakeTimers({ toFake: ['Date'], now: START })
    const options = { prefix: `test-${++prefixes}`, ephemeralCache: false, onStoreFailure: 'deny' }
    return [Old, Ratelimit].map((R) => {
      const ratelimit = new R({ limiter: algorithm(R), redis, timeout: 0, ...options })
      return async (rate = 1) => {
        const { success, remaining, reason } = await ratelimit.limit('ada', { rate })
        return reason ?? (success && remaining)
      }
    })
  }

  test('a bucket is shared, whichever of the two wrote it', async () => {
    const [old, today] = await pair((R) => R.tokenBucket(2, '1 h', 4))
    expect([await old(3), await today(), await old(), await today()]).toEqual([1, 0, false, false])
    vi.setSystemTime(START + 45 * MINUTE)
    expect([await today(), await old(), await today()]).toEqual([false, 0, false])
    vi.setSystemTime(START + 105 * MINUTE)
    expect([await today(), await old(), await today(), await old()]).toEqual([1, 0, false, false])
  })

  test.each([
    ['fixedWindow', (R) => R.fixedWindow(4, '1 h'), 5],
    ['slidingWindow', (R) => R.slidingWindow(4, '1 h'), 5],
    ['tokenBucket', (R) => R.tokenBucket(2, '1 h', 4), 2],
  ])(
    "the release sees %s's refund up to the limit, and no damage in its surplus",
    async (_, algorithm, left) => {
      const [old, today] = await pair(algorithm)
      expect([await old(3), await today(-6), await old(), await today()]).toEqual([1, 7, 3, left])
    },
  )
})
