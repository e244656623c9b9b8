import { describe, expect, test, vi } from 'vitest'
import { createGate, createLimiter } from '../../../src/index.ts'
import { readBudget } from '../../../src/limits/budget.ts'
import { type Claim, createClaim } from '../../../src/limits/store.ts'
import { MAX_KEYS } from '../../../src/stores/shared/write-behind/backlog.ts'
import { retirable } from '../../../src/stores/url/retirable.ts'
import { drive, FEBRUARY, flakyServer, JANUARY, KNOWABLE, pass, withFakeTime } from './flaky-backend.ts'

withFakeTime()

const QUOTA = { limit: 1000, window: 'month', history: '400d' } as const
const HOURLY = { limit: 1000, window: '1h' } as const

function setUp(options: object = QUOTA) {
  const server = flakyServer()
  const { store, warnings, limiter } = server.open()
  const reader = server.direct(options)
  return {
    server,
    store,
    warnings,
    reader,
    api: limiter(options),
    stored: async (key = 'acme') => (await reader.usage(key)).map(({ used }) => used),
    async recover(ms = 2000) {
      server.fault = 'none'
      await pass(ms)
    },
  }
}

const settle = (claim: Claim) => [{ operation: 'settle', claims: [claim], now: undefined } as const]

describe('usage that passes during an outage', () => {
  test.each(['local', 'allow'])(
    'is written in one request for each key, under %s',
    async (onStoreFailure) => {
      const { server, api, stored, recover } = setUp({ ...QUOTA, onStoreFailure })
      server.fault = 'refused'
      const decisions = await Promise.all([10, 20, 30].map((cost) => api.limit('acme', { cost })))
      expect([await api.refund(decisions[0]), await api.settle(decisions[1], 25)]).toEqual([true, true])
      await api.charge('acme', 100)
      expect(await stored()).toEqual([0])
      await recover()
      expect([await stored(), server.applied.length]).toEqual([[155], 1])
      expect(vi.getTimerCount()).toBe(0)
    },
  )

  test("of January lands in January's total, also by a caller's own clock", async () => {
    let now = JANUARY
    const { server, api, reader, recover } = setUp({ ...QUOTA, clock: () => now })
    server.fault = 'refused'
    await api.limit('acme', { cost: 10 })
    now = FEBRUARY
    await api.limit('acme', { cost: 3 })
    await recover()
    expect((await reader.history('acme')).map(({ used }) => used)).toEqual([3, 10])
  })

  test('does not all land in a short window beside the month', async () => {
    const { server, api, stored, recover } = setUp({
      limits: [
        { limit: 50, window: '10s' },
        { limit: 1000, window: 'month' },
      ],
      history: '400d',
    })
    server.fault = 'refused'
    await api.limit('acme', { cost: 40 })
    await pass(11_000, 500)
    await api.limit('acme', { cost: 30 })
    await recover()
    expect(await stored()).toEqual([30, 70])
  })

  test.each(['sliding-log', 'sliding-window', 'fixed-window', 'token-bucket'])(
    'is lowered by a settle that comes after it was written, in a %s',
    async (algorithm) => {
      const { server, api, stored, recover } = setUp({
        limits: [
          { limit: 1000, window: '100d', algorithm },
          { limit: 1000, window: 'month' },
        ],
        history: '400d',
      })
      server.fault = 'refused'
      const decision = await api.limit('acme', { cost: 400 })
      await recover()
      expect(await stored()).toEqual([400, 400])
      await api.settle(decision, 150)
      expect(await stored()).toEqual([150, 150])
    },
  )

  test('is not kept for a plain limit, but its settled cost is, whole', async () => {
    const { server, store, api, stored, recover } = setUp(HOURLY)
    server.fault = 'refused'
    const [decision] = [await api.limit('acme', { cost: 40 }), await api.limit('acme', { cost: 7 })]
    expect(store.hasUnwritten()).toBe(false)
    await api.settle(decision, 25)
    expect((await api.peek('acme')).remaining).toBe(968)
    await recover()
    expect(await stored()).toEqual([25])
  })

  test('is dropped and counted past 100,000 keys, while the keys that are held go on adding up', async () => {
    const { server, store, warnings, api, stored } = setUp({ ...QUOTA, onStoreFailure: 'allow' })
    const budget = readBudget({ ...QUOTA, onStoreFailure: 'allow' }, [], 'api')
    server.fault = 'refused'
    for (let tries = 0; tries < 3; tries++) await api.charge('acme', 1)
    for (let key = 1; key < MAX_KEYS + 5; key++)
      store.decide([
        { operation: 'take', claims: [createClaim(budget, `${key}`, 2, budget.meters)], now: undefined },
      ])
    await api.charge('acme', 1)
    await pass(300)
    expect(warnings).toEqual([
      ['USAGE_DROPPED', expect.stringContaining('dropped 10 units of usage (api 10)')],
    ])
    server.fault = 'none'
    await drive(store.close())
    expect([await stored(), await stored('99999'), await stored('100000')]).toEqual([[4], [2], [0]])
  })

  test('is never the trial of an open breaker, whose fate might not be known', async () => {
    const { server, warnings, api, stored, recover } = setUp()
    server.fault = 'refused'
    for (let tries = 0; tries < 3; tries++) await api.limit('acme')
    server.fault = 'unknown, not applied'
    for (let second = 0; second < 5; second++)
      await Promise.all([api.limit('acme'), api.charge('acme', 1), pass(1000)])
    await recover()
    expect([await stored(), warnings]).toEqual([[13], []])
  })

  test("waits while its key's state is damaged", async () => {
    const { server, api, stored, recover } = setUp()
    server.fault = 'damaged'
    await api.charge('acme', 5)
    await pass(3000)
    await recover(11_000)
    expect(await stored()).toEqual([5])
  })

  test('comes before a reset, and is forgotten by clear', async () => {
    const { server, api, reader, stored, recover } = setUp()
    server.fault = 'busy'
    await Promise.all([api.charge('acme', 5), api.charge('bolt', 7)])
    server.fault = 'none'
    await drive(api.reset('acme'))
    expect([await stored(), (await reader.history('acme'))[0].used]).toEqual([[0], 5])
    server.fault = 'busy'
    await api.charge('bolt', 7)
    await api.clear()
    await recover()
    expect(await stored('bolt')).toEqual([0])
  })
})

describe('a reply that is lost', () => {
  test.each(KNOWABLE)('leaves a settle counted once after "%s"', async (fault) => {
    const { server, api, stored, recover } = setUp(HOURLY)
    const [higher, lower] = [await api.limit('acme', { cost: 40 }), await api.limit('acme', { cost: 100 })]
    server.fault = fault
    expect(await drive(Promise.all([api.settle(higher, 45), api.settle(lower, 30)]))).toEqual([true, true])
    await recover()
    expect(await stored()).toEqual([75])
  })

  test.each(['lost reply', 'late reply'] as const)(
    'leaves no charge for a refused caller after "%s"',
    async (fault) => {
      const { server, api, stored, recover } = setUp({ ...QUOTA, onStoreFailure: 'deny' })
      await api.limit('acme')
      server.fault = fault
      const refused = await drive(
        Promise.all([api.limit('acme', { cost: 40 }), api.reserve('acme', { cost: 50 })]),
      )
      expect([refused.map(({ allowed }) => allowed), await stored()]).toEqual([[false, false], [91]])
      await recover()
      expect(await stored()).toEqual([1])
    },
  )

  test.each([
    ['unknown, applied', 40],
    ['unknown, not applied', 0],
    ['silent', 0],
  ] as const)('is never sent again after "%s", and is reported', async (fault, used) => {
    const { server, store, warnings, api, stored } = setUp()
    server.fault = fault
    await drive(api.charge('acme', 40))
    server.fault = 'none'
    await pass(65_000, 250)
    expect([await stored(), store.hasUnwritten()]).toEqual([[used], false])
    expect(warnings).toEqual([['USAGE_UNCONFIRMED', expect.stringContaining('40 units of usage (api 40)')]])
  })
})

describe('a reservation that is made during an outage', () => {
  test('is settled by its own process meanwhile, once', async () => {
    const { server, api, stored, recover } = setUp(HOURLY)
    server.fault = 'refused'
    const { id } = await api.reserve('acme', { cost: 400 })
    expect([await api.settle(id, 90), await api.settle(id, 5)]).toEqual([true, false])
    expect((await api.peek('acme')).remaining).toBe(910)
    await recover()
    expect(await stored()).toEqual([90])
  })

  test('is settled by another process afterwards, once', async () => {
    const { server, api, stored, recover } = setUp(HOURLY)
    server.fault = 'refused'
    const { id } = await api.reserve('acme', { cost: 400 })
    await recover()
    expect(await stored()).toEqual([400])
    expect([await server.open().limiter(HOURLY).settle(id, 90), await api.settle(id, 5)]).toEqual([
      true,
      false,
    ])
    expect(await stored()).toEqual([90])
  })

  test('is settled by another process meanwhile, also if that one is back first', async () => {
    const { server, api, stored, recover } = setUp(HOURLY)
    const other = server.open().limiter(HOURLY)
    server.fault = 'refused'
    const { id } = await api.reserve('acme', { cost: 400 })
    server.fault = 'busy'
    expect(await other.settle(id, 90)).toBe(true)
    await recover(4000)
    expect([server.applied.map(({ operation }) => operation), await stored()]).toEqual([
      ['settle', 'try', 'settle'],
      [90],
    ])
  })

  test('that no longer fits is charged all the same, and only its own process can settle it', async () => {
    const { server, api, reader, stored, recover } = setUp(HOURLY)
    server.fault = 'refused'
    const { id } = await api.reserve('acme', { cost: 400 })
    await reader.charge('acme', 900)
    await recover()
    expect([await server.open().limiter(HOURLY).settle(id, 5), await stored()]).toEqual([false, [1300]])
    expect([await api.settle(id, 90), await stored()]).toEqual([true, [990]])
  })
})

describe('notes', () => {
  const note = { space: 'warned:api', token: 1, lifeMs: 60_000, max: 8 }

  test.each([...KNOWABLE, 'unknown, applied', 'unknown, not applied'] as const)(
    'of two processes that ask for a `once` note during "%s", one is told that it won',
    async (fault) => {
      const { server, recover } = setUp()
      const onLateAnswer = vi.fn()
      const budget = { ...readBudget(QUOTA, [], 'api'), onLateAnswer }
      server.fault = fault
      for (const owner of [1, 2]) {
        const claim = createClaim(budget, 'acme', 0, [], { note: { ...note, kind: 'once', owner } })
        expect(await drive(server.open().store.decide(settle(claim)))).toMatchObject([
          { ok: false, degraded: true },
        ])
      }
      await recover(3000)
      expect(onLateAnswer).toHaveBeenCalledOnce()
    },
  )

  test('a `distinct` note counts once, here and then in the store, and a key keeps only so many', async () => {
    const { server, store, warnings, api, stored, recover } = setUp(HOURLY)
    const budget = readBudget(HOURLY, [], 'api')
    const count = (token: number) =>
      store.decide(
        settle(
          createClaim(budget, 'acme', 0, budget.meters, {
            actual: 1,
            note: { ...note, space: 'paths:api', kind: 'distinct', token },
          }),
        ),
      )
    await count(1)
    server.fault = 'refused'
    for (const token of [1, 2, 2, 3]) await count(token)
    expect((await api.peek('acme')).remaining).toBe(997)
    await recover()
    expect(await stored()).toEqual([3])

    server.fault = 'refused'
    for (let token = 100; token < 200; token++) await count(token)
    await recover()
    expect([await stored(), warnings[0][0]]).toEqual([[3 + 49], 'USAGE_DROPPED'])
  })
})

describe('reading usage', () => {
  test('writes what waits first, and rejects while it cannot', async () => {
    const { server, store, api } = setUp()
    const listed = async () => {
      for await (const page of store.keys('api')) return page
    }
    server.fault = 'busy'
    await api.charge('acme', 5)
    server.fault = 'read-only'
    for (const read of [() => api.usage('acme'), () => api.history('acme'), listed])
      await expect(drive(read())).rejects.toMatchObject({ code: 'STORE_FAILED' })
    server.fault = 'none'
    await api.limit('bolt')
    server.fault = 'busy'
    await api.charge('acme', 5)
    server.fault = 'none'
    expect((await drive(api.usage('acme')))[0].used).toBe(10)
  })

  test('of a banned key never comes from the refusal cache', async () => {
    const { api, reader } = setUp()
    await api.ban('acme', '1h')
    await api.usage('acme')
    await reader.charge('acme', 5)
    expect((await api.usage('acme'))[0].used).toBe(5)
  })

  test('leaves the fallback knowing that a settle has spent the key', async () => {
    const { server, api } = setUp()
    await api.charge('acme', 1500)
    await api.usage('acme')
    server.fault = 'refused'
    expect(await api.limit('acme')).toMatchObject({ reason: 'limit', degraded: true })
  })

  test('a lower settle ends a cached refusal at once', async () => {
    const { api } = setUp()
    const decision = await api.limit('acme', { cost: 1000 })
    expect((await api.limit('acme')).allowed).toBe(false)
    await api.settle(decision, 10)
    expect((await api.limit('acme')).allowed).toBe(true)
  })
})

describe('shutting down', () => {
  test('waits for a store that comes back in time, and for a settle that nobody awaits', async () => {
    const { server, store, warnings, api, stored } = setUp()
    server.fault = 'late refusal'
    void api.charge('acme', 5)
    const closed = store.close()
    await pass(1000)
    server.fault = 'none'
    await drive(closed)
    expect([await stored(), warnings]).toEqual([[5], []])
  })

  test('gives up after 3 s and does not wait again to close, says how much is lost, and leaves no timer', async () => {
    const { server, store, warnings, api } = setUp()
    server.fault = 'refused'
    await Promise.all([api.charge('acme', 5), api.limit('bolt', { cost: 7 })])
    const startedAt = performance.now()
    await drive(store.flush())
    await drive(store.close())
    expect(performance.now() - startedAt).toBeLessThan(3200)
    expect(warnings).toEqual([
      ['USAGE_UNWRITTEN', expect.stringContaining('12 units of usage (api 12) for 2 keys ("acme", "bolt")')],
    ])
    expect(vi.getTimerCount()).toBe(0)
  })

  test("a gate flushes the app's own store, leaves it open, and fires the threshold that it crosses", async () => {
    const { server, store, stored } = setUp()
    const events = []
    const gate = createGate({
      store,
      limits: { api: { ...QUOTA, by: 'user.org', cost: 600, warnAt: 0.5 } },
      rules: [{ limit: 'api' }],
      identify: () => ({ id: 'ann', org: 'acme' }),
      onEvent: (event) => void events.push(event),
    })
    server.fault = 'refused'
    await gate.check(new Request('http://localhost/'), { address: '203.0.113.7' })
    server.fault = 'none'
    await drive(gate.close())
    const thresholds = events.filter(({ type }) => type === 'threshold')
    expect(thresholds).toMatchObject([{ share: 0.5, used: 600 }])
    expect(await stored(thresholds[0].key)).toEqual([600])
    expect((await createLimiter({ ...HOURLY, name: 'other', store }).limit('k')).degraded).toBe(false)
  })

  test('a retired store stays open while it has usage to write', async () => {
    const { server, store: inner, stored, recover } = setUp()
    const close = vi.spyOn(inner, 'close')
    const store = retirable(() => inner)
    server.fault = 'refused'
    await createLimiter({ ...QUOTA, name: 'api', store }).limit('acme', { cost: 5 })
    store.retire(() => false)
    await pass(10_000, 250)
    expect(close).not.toHaveBeenCalled()
    await recover(4000)
    expect([await stored(), close.mock.calls.length]).toEqual([[5], 1])
  })
})

test('a reservation on a leaky bucket does not take a vacancy, so its id gives the place back', async () => {
  const options = { limit: 1, window: '1s', algorithm: 'leaky-bucket', queue: 5, clock: () => JANUARY }
  const { api, stored } = setUp(options)
  const places = [await api.limit('acme'), await api.limit('acme'), await api.limit('acme')]
  await api.refund(places[1])
  const { id, delayMs } = await api.reserve('acme')
  expect([delayMs, await stored()]).toEqual([3000, [4]])
  await api.settle(id, 0)
  expect(await stored()).toEqual([3])
})
