import { describe, expect, it } from 'vitest'
import { type AlgorithmName, createLimiter, memoryStore, type Store } from '../../src/index.ts'
import { MemoryStore } from '../../src/limits/memory/store.ts'
import { clocked } from './setup.ts'

const COUNTS: AlgorithmName[] = ['sliding-log', 'sliding-window', 'fixed-window', 'token-bucket']
const coded = (code: string) => expect.objectContaining({ code })

describe.each(COUNTS)('settling under %s', (algorithm) => {
  const tokens = () => clocked({ limit: 1000, window: '1m', algorithm })

  it('adds a higher cost past the limit, and says exactly when there is room again', async () => {
    const { limiter, clock } = tokens()
    const decision = await limiter.limit('acme', { cost: 100 })
    expect(await limiter.settle(decision, 150_000)).toBe(true)
    expect(await limiter.usage('acme')).toMatchObject([{ limit: 1000, used: 150_000, remaining: 0 }])
    const { allowed, remaining, retryAfterMs } = await limiter.limit('acme')
    expect({ allowed, remaining }).toEqual({ allowed: false, remaining: 0 })
    clock.now += retryAfterMs - 1
    expect((await limiter.peek('acme')).allowed).toBe(false)
    clock.now++
    expect((await limiter.peek('acme')).allowed).toBe(true)
  })

  it('gives a lower cost back, once', async () => {
    const { limiter } = tokens()
    const decision = await limiter.limit('acme', { cost: 400 })
    expect(await limiter.settle(decision, 90)).toBe(true)
    expect(await limiter.settle(decision, 0)).toBe(false)
    expect(await limiter.refund(decision)).toBe(false)
    expect(await limiter.usage('acme')).toMatchObject([{ used: 90, remaining: 910 }])
  })

  it('takes nothing out of a later window', async () => {
    const { limiter, clock } = tokens()
    const decision = await limiter.limit('acme', { cost: 400 })
    clock.now += 120_000
    await limiter.limit('acme', { cost: 50 })
    expect(await limiter.settle(decision, 0)).toBe(true)
    expect(await limiter.usage('acme')).toMatchObject([{ used: 50 }])
  })

  it('settles an estimate of nothing, but no refusal and no peek', async () => {
    const { limiter } = tokens()
    expect(await limiter.settle(await limiter.peek('acme'), 7)).toBe(false)
    expect(await limiter.settle(await limiter.limit('acme', { cost: 5000 }), 7)).toBe(false)
    expect(await limiter.settle(await limiter.limit('acme', { cost: 0 }), 7)).toBe(true)
    expect(await limiter.usage('acme')).toMatchObject([{ used: 7 }])
  })

  it('records work for a banned key, and stops at the largest exact number', async () => {
    const { limiter } = tokens()
    await limiter.ban('acme', '1h')
    await limiter.charge('acme', 300)
    expect(await limiter.usage('acme')).toMatchObject([{ used: 300 }])
    await limiter.charge('acme', Number.MAX_SAFE_INTEGER)
    expect(await limiter.usage('acme')).toMatchObject([{ used: Number.MAX_SAFE_INTEGER }])
  })
})

describe('a reservation', () => {
  const pair = () => {
    const options = { name: 'tokens', limit: 1000, window: '1h', store: memoryStore(), clock: () => 0 }
    return [createLimiter(options), createLimiter(options), createLimiter({ ...options, name: 'other' })]
  }

  it('is settled once, by whoever has its id', async () => {
    const [here, there, other] = pair()
    const reservation = await here.reserve('acme', { cost: 400 })
    const id = reservation.id as string
    expect(await other.settle(id, 0)).toBe(false)
    expect(await there.settle(id, 90)).toBe(true)
    expect(await there.settle(id, 0)).toBe(false)
    expect(await here.settle(reservation, 0)).toBe(false)
    expect(await here.usage('acme')).toMatchObject([{ used: 90 }])
  })

  it('cannot be settled after its refund', async () => {
    const [here] = pair()
    await here.limit('acme', { cost: 500 })
    const reservation = await here.reserve('acme', { cost: 400 })
    expect(await here.refund(reservation)).toBe(true)
    expect(await here.settle(reservation.id as string, 0)).toBe(false)
    expect(await here.usage('acme')).toMatchObject([{ used: 500 }])
  })

  it('is not found by an id that was changed', async () => {
    const [here] = pair()
    const id = (await here.reserve('acme', { cost: 400 })).id as string
    const changed = [...id].map((each, at) => id.slice(0, at) + (each === 'A' ? 'B' : 'A') + id.slice(at + 1))
    for (const forged of [...changed, '', 'r1.', `${id}A`, id.slice(0, -1), id.repeat(500)])
      expect(await here.settle(forged, 0)).toBe(false)
    expect(await here.usage('acme')).toMatchObject([{ used: 400 }])
  })

  it('has no id when it is refused', async () => {
    expect(await pair()[0].reserve('acme', { cost: 1001 })).toMatchObject({ allowed: false, id: undefined })
  })
})

describe('a reservation in a queue', () => {
  it('can be settled although a refunded place is open, which it leaves to another request', async () => {
    const { limiter } = clocked({ algorithm: 'leaky-bucket', limit: 10, window: '1s' })
    const [, middle] = [await limiter.limit('k'), await limiter.limit('k'), await limiter.limit('k')]
    await limiter.refund(middle)
    const { id, delayMs } = await limiter.reserve('k')
    expect([delayMs, await limiter.settle(id as string, 4)]).toEqual([300, true])
    expect(await limiter.usage('k')).toMatchObject([{ used: 7 }])
    expect((await limiter.limit('k')).delayMs).toBe(100)
  })
})

it('keeps a sliding log short however often it is charged past its limit', async () => {
  const store = new MemoryStore()
  const { limiter, clock } = clocked({ name: 'log', limit: 5, window: 128_000, store })
  for (; clock.now < 100_000; clock.now += 20) await limiter.charge('k', 1)
  expect(await limiter.usage('k')).toMatchObject([{ used: 5000 }])
  const [, , ...entries] = store.get('sl128000:log', 'k', clock.now) as number[]
  expect(entries.length / 2).toBeLessThanOrEqual(128 + 129)
})

describe('a monthly quota', () => {
  const at = (text: string) => Date.parse(`${text}T00:00:00Z`)
  const quota = (options = {}) => clocked({ limit: 100, window: 'month', history: '400d', ...options })

  it('keeps each total through a reset, and settles into the month that was charged', async () => {
    const { limiter, clock } = quota()
    clock.now = at('2027-01-31')
    await limiter.limit('acme', { cost: 30 })
    await limiter.reset('acme')
    const late = await limiter.limit('acme', { cost: 50 })
    clock.now = at('2027-02-02')
    await limiter.limit('acme', { cost: 5 })
    await limiter.settle(late, 10)
    expect(await limiter.history('acme')).toEqual([
      { from: at('2027-02-01'), to: at('2027-03-01'), used: 5 },
      { from: at('2027-01-01'), to: at('2027-02-01'), used: 40 },
    ])
    clock.now = at('2028-03-10')
    expect(await limiter.history('acme')).toMatchObject([{ used: 5 }])
  })

  it('keeps the count, and includes it, when history is turned on', async () => {
    const options = { name: 'q', limit: 100, window: 'month', store: memoryStore(), clock: () => 5 }
    await createLimiter(options).limit('acme', { cost: 60 })
    const limiter = createLimiter({ ...options, history: '90d' })
    expect((await limiter.limit('acme')).remaining).toBe(39)
    expect(await limiter.history('acme')).toMatchObject([{ used: 61 }])
  })

  it('grants no second allowance to a customer who moves the billing day again and again', async () => {
    const { limiter, clock } = quota({ anchor: 1 })
    const starts = []
    for (clock.now = at('2027-01-01'); clock.now < at('2027-07-01'); clock.now += 86_400_000) {
      const anchor = new Date(clock.now + 86_400_000).getUTCDate()
      if ((await limiter.limit('acme', { cost: 100, anchor })).allowed) starts.push(clock.now)
    }
    const gaps = starts.slice(2).map((start, index) => (start - starts[index + 1]) / 86_400_000)
    expect(gaps.length).toBeGreaterThan(3)
    expect(Math.min(...gaps)).toBeGreaterThanOrEqual(28)
  })

  it.each(['UTC', 'America/Santiago', 'Europe/Berlin'])(
    'has periods with no gap or overlap for every billing day, over a leap year in %s',
    async (timeZone) => {
      const dayOf = new Intl.DateTimeFormat('en-CA', { timeZone })
      for (let anchor = 1; anchor <= 31; anchor++) {
        const { limiter, clock } = quota({ anchor, timeZone, history: '800d' })
        for (clock.now = at('2027-12-01'); clock.now < at('2029-02-01'); clock.now += 9 * 86_400_000)
          await limiter.limit('acme')
        const periods = (await limiter.history('acme')).toReversed()
        expect(periods.length).toBeGreaterThanOrEqual(14)
        for (const [index, { from }] of periods.entries()) {
          const [year, month, day] = dayOf.format(from).split('-').map(Number)
          expect(day).toBe(Math.min(anchor, new Date(Date.UTC(year, month, 0)).getUTCDate()))
          expect(dayOf.format(from - 1)).not.toBe(dayOf.format(from))
          if (index > 0) expect(from).toBe(periods[index - 1].to)
        }
      }
    },
  )

  it('counts an unlimited plan and never refuses it', async () => {
    const { limiter } = quota({ tiers: { big: Infinity } })
    const call = { tier: 'big' }
    expect(await limiter.limit('acme', { cost: 1e12, ...call })).toMatchObject({
      allowed: true,
      limit: Infinity,
      remaining: Infinity,
    })
    expect(await limiter.usage('acme', call)).toMatchObject([{ limit: Infinity, used: 1e12 }])
    expect((await limiter.limit('acme')).allowed).toBe(false)
  })
})

describe('what cannot be settled', () => {
  it('names the mistake', async () => {
    const { limiter } = clocked({ limit: 5, window: '1m' })
    const decision = await limiter.limit('k')
    for (const cost of [-1, 1.5, Number.NaN, undefined, '3'])
      await expect(limiter.settle(decision, cost as number)).rejects.toEqual(coded('INVALID_COST'))
    await expect(limiter.settle({ ...decision }, 1)).rejects.toEqual(coded('INVALID_DECISION'))
    await expect(limiter.history('k')).rejects.toEqual(coded('NO_HISTORY'))
    expect(await limiter.settle(decision, 2)).toBe(true)
    expect(() => createLimiter({ limit: 5, window: '30d', history: '1d' })).toThrow(/day, week or month/)
    expect(() => createLimiter({ limit: 5, window: 'day', anchor: 3 })).toThrow(/window of month/)
    expect(() => createLimiter({ limit: 5, window: 'month', anchor: 32 })).toThrow(/1 to 31/)
  })

  it('leaves a lease to be released', async () => {
    const limits = [
      { limit: 1, window: '1m', algorithm: 'concurrency' as const },
      { limit: 100, window: '1m' },
    ]
    const { limiter } = clocked({ limits })
    const lease = await limiter.acquire('k')
    expect(await limiter.settle(lease, 40)).toBe(true)
    expect(await limiter.usage('k')).toMatchObject([{ used: 1 }, { used: 40 }])
    expect(await lease.release()).toBe(true)
    await expect(limiter.reserve('k')).rejects.toEqual(coded('NOT_A_COUNT'))
  })

  it('fails alone on a store that was written before settling', async () => {
    const inner = memoryStore()
    const store: Store = { shared: false, decide: (all) => inner.decide(all), bans: () => [], clear() {} }
    const { limiter } = clocked({ limit: 5, window: '1m', store })
    await expect(limiter.settle(await limiter.limit('k'), 3)).rejects.toEqual(coded('STORE_CANNOT_SETTLE'))
    expect(await limiter.usage('k')).toMatchObject([{ used: 1 }])
    expect(() => clocked({ limit: 5, window: 'month', history: '1d', store })).toThrow(/settles: true/)
  })
})
