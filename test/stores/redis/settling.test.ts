import { readFileSync } from 'node:fs'
import { afterAll, afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { createLimiter, type Store } from '../../../src/index.ts'
import { readBudget } from '../../../src/limits/budget.ts'
import { MemoryStore } from '../../../src/limits/memory/store.ts'
import { ALGORITHM_NAMES } from '../../../src/limits/meter.ts'
import { createClaim, type Note, type StoreRequest, type Terms } from '../../../src/limits/store.ts'
import { redisBackend } from '../../../src/stores/redis/backend.ts'
import { redisStore } from '../../../src/stores/redis/index.ts'
import { ioredisConnection } from '../../../src/stores/redis/ioredis.ts'
import { patiently } from '../../../src/stores/shared/deadline.ts'
import { upstashStore } from '../../../src/stores/upstash/index.ts'
import { seededRandom } from '../../support/random.ts'
import { commandsDuring, startRedis } from '../../support/redis.mjs'
import { drivers } from '../../support/redis-clients.ts'
import { startRestFront } from '../../support/redis-rest.mjs'
import { until } from '../../support/until.mjs'

const DAY = 86_400_000
const COUNTS = ALGORITHM_NAMES.filter((each) => each !== 'concurrency')
const QUOTA = { name: 'api', limit: 100, window: 'month', history: '400d' } as const
const FIXTURE = new URL('../fixtures/redis-settling-v1.json', import.meta.url)

const server = await startRedis()
const front = server && (await startRestFront(server))
afterAll(() => Promise.all([front?.stop(), server?.stop()]))
beforeEach(() => server?.call('flushall'))
afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
})

const options = { timeout: '30s', refusalCache: false, onEvent: () => {} }
const scripts = {
  native: (client) => redisStore({ client, ...options }),
  portable: () => upstashStore({ url: front.url, token: front.token, ...options }),
}

async function setUp(open: (client) => Store = scripts.native) {
  const client = await drivers['ioredis 6'].single(server)
  const store = open(client)
  store.warnTo(() => {})
  const names = async () => (await client.keys('*')).filter((key) => !key.includes('receipt')).sort()
  const contents = async () =>
    Object.fromEntries(
      await Promise.all(
        (await names()).map(async (key) => [key, (await client.getBuffer(key)).toString('hex')]),
      ),
    )
  return { client, store, names, contents }
}

const noteOf = (kind: Note['kind'], token: number, more = {}): Note => ({
  kind,
  space: `${kind}:api`,
  token,
  lifeMs: DAY,
  max: 4,
  ...more,
})

function settleOf(terms: Terms, now?: number): StoreRequest {
  const budget = readBudget(QUOTA, [], 'api')
  const meters = terms.note?.kind === 'once' ? [] : budget.meters
  return { operation: 'settle', claims: [createClaim(budget, 'ann', 0, meters, terms)], now }
}

describe.skipIf(!server).each(Object.entries(scripts))('the stored format, by the %s script', (_, open) => {
  const [JANUARY, FEBRUARY, MARCH] = [0, 1, 2].map((month) => Date.UTC(2027, month))
  const NOW = FEBRUARY + DAY
  const fixture = () => JSON.parse(readFileSync(FIXTURE, 'utf8'))
  const distinct = settleOf({ actual: 1, note: noteOf('distinct', 7) }, NOW)
  const once = (owner) => settleOf({ note: noteOf('once', 8, { owner }) }, NOW)

  test('is written as the fixture has it', async () => {
    vi.spyOn(crypto, 'randomUUID').mockReturnValue('00000000-0000-4000-8000-000000000000')
    const { store, contents } = await setUp(open)
    let now = JANUARY
    const api = createLimiter({ ...QUOTA, store, clock: () => now })
    await api.charge('ann', 250)
    now = NOW
    const { id } = await api.reserve('ann', { cost: 40 })
    await store.decide([distinct, once(9)])
    expect({ id, keys: await contents() }).toEqual(fixture())
  })

  test('is read from the fixture', async () => {
    const { client, store } = await setUp(open)
    const { id, keys } = fixture()
    for (const [key, hex] of Object.entries<string>(keys)) await client.set(key, Buffer.from(hex, 'hex'))
    const api = createLimiter({ ...QUOTA, store, clock: () => NOW })
    const answers = await store.decide([distinct, once(9), once(10)])
    expect([...answers.map(({ ok }) => ok), await api.settle(id, 15)]).toEqual([true, true, false, true])
    expect(await api.history('ann')).toEqual([
      { from: FEBRUARY, to: MARCH, used: 16 },
      { from: JANUARY, to: FEBRUARY, used: 250 },
    ])
  })

  // test/released holds those bytes to the release's, so a released server can share such a count.
  test.each(COUNTS)(
    'of %s past its limit is that of plain charges under a greater one',
    async (algorithm) => {
      const { client, store, contents } = await setUp(open)
      const sizes = { store, name: 'api', algorithm, limit: 10, window: '1m', clock: () => NOW }
      const settling = createLimiter(sizes)
      await settling.settle(await settling.limit('ann', { cost: 4 }), 70)
      const settled = await contents()
      await client.flushall()
      const room = { 'token-bucket': { burst: 99 }, 'leaky-bucket': { queue: 99 } }[algorithm] ?? {
        limit: 99,
      }
      await createLimiter({ ...sizes, ...room }).limit('ann', { cost: 70 })
      expect([Object.keys(settled).length, settled]).toEqual([1, await contents()])
    },
  )
})

describe.skipIf(!server)("on the server's clock", () => {
  test('requests with and without terms, alone and in batches, are decided as in memory', async () => {
    const { client, store } = await setUp()
    let now = 0
    const call = client.call.bind(client)
    client.call = async (...command) => {
      const reply = await call(...command)
      now = Number(reply.split(',')[1])
      return reply
    }
    const memory = new MemoryStore()
    const budgets = [readBudget({ limit: 30, window: '1h' }, [], 'api'), readBudget(QUOTA, [], 'quota')]
    const { int, pick } = seededRandom(1)
    const deferred = { deferred: true }
    for (let round = 0; round < 150; round++) {
      const budget = pick(budgets)
      const requests = Array.from({ length: pick([1, 1, 8]) }, (): StoreRequest => {
        const note = { ...noteOf('reservation', int(1, 6)), space: `open:${budget.name}` }
        const [operation, terms] = pick<[StoreRequest['operation'], Terms?]>([
          ['take'],
          ['take'],
          ['take', deferred],
          ['take', { note }],
          ['settle', { note, actual: int(0, 4) }],
          ['settle', { actual: 3, at: Date.now() - int(0, 90) * DAY }],
          [budget.historyMeter ? 'history' : 'peek'],
        ])
        return {
          operation,
          claims: [createClaim(budget, `key${int(0, 3)}`, 2, budget.meters, terms)],
          now: undefined,
        }
      })
      const answers = await store.decide(requests)
      expect(answers, `round ${round}`).toMatchObject(
        memory.decide(requests.map((each) => ({ ...each, now }))),
      )
    }
  })

  test.each([-40, 40])('a total goes to its period when this clock is %i days off', async (days) => {
    const { store } = await setUp()
    const api = createLimiter({ ...QUOTA, anchor: 9, store })
    const before = Date.now()
    vi.useFakeTimers({ toFake: ['Date'], now: before + days * DAY })
    await api.charge('ann', 3)
    const [{ from, to, used }, ...others] = await api.history('ann')
    const holdsNow = from <= vi.getRealSystemTime() && before < to
    expect([holdsNow, new Date(from).getUTCDate(), used, others]).toEqual([true, 9, 3, []])
  })

  test('a history of 400 days is changed in place, and expires 400 days after its last period', async () => {
    const { client, store } = await setUp()
    const daily = { ...QUOTA, window: 'day' } as const
    const budget = readBudget(daily, [], 'api')
    const past = Array.from({ length: 420 }, (_, day): StoreRequest => {
      const terms = { actual: 1, at: Date.now() - (420 - day) * DAY }
      return {
        operation: 'settle',
        claims: [createClaim(budget, 'ann', 0, budget.meters, terms)],
        now: undefined,
      }
    })
    await store.decide(past)
    const api = createLimiter({ ...daily, store })
    // The day may end between two calls, and a new one is written whole.
    await until(async () => {
      await api.limit('ann')
      const { set = 0, setrange } = await commandsDuring(server, () => api.limit('ann'))
      return set === 0 && setrange === 3
    }, 5000)
    const periods = await api.history('ann')
    expect(periods).toHaveLength(401)
    const lifeMs = await client.pttl('headgate:1:{ann}:hfwday@UTC:api')
    expect(Math.abs(Date.now() + lifeMs - periods[0].to - 400 * DAY)).toBeLessThan(60_000)
  })

  test('notes expire with the last of them, and an emptied space is deleted', async () => {
    const { client, store, names } = await setUp()
    const once = (token, lifeMs) => settleOf({ note: noteOf('once', token, { lifeMs }) })
    await store.decide([once(1, DAY), once(2, 60_000)])
    expect(Math.round((await client.pttl('headgate:1:{ann}:once:api')) / 3_600_000)).toBe(24)
    const api = createLimiter({ name: 'tokens', limit: 9, window: '1h', store })
    await api.settle((await api.reserve('bob')).id, 0)
    expect(await names()).toEqual(['headgate:1:{ann}:once:api'])
  })
})

describe.skipIf(!server)('a full space of reservations', () => {
  test('lets the oldest stand as estimates', async () => {
    const { store } = await setUp()
    const budget = readBudget({ limit: 1e6, window: '1h' }, [], 'api')
    const request = (operation, token: number): StoreRequest => {
      const terms = { actual: 0, note: noteOf('reservation', token, { max: 1024 }) }
      return { operation, claims: [createClaim(budget, 'ann', 1, budget.meters, terms)], now: 1e12 }
    }
    const tokens = Array.from({ length: 1030 }, (_, token) => token)
    await store.decide(tokens.map((token) => request('take', token)))
    const answers = await store.decide(tokens.toReversed().map((token) => request('settle', token)))
    expect(answers.map(({ ok }) => ok).reverse()).toEqual(tokens.map((token) => token >= 6))
    const api = createLimiter({ name: 'api', limit: 1e6, window: '1h', store, clock: () => 1e12 })
    expect(await api.usage('ann')).toMatchObject([{ used: 6 }])
  })
})

describe.skipIf(!server).each([
  ['a history', /:hfw/],
  ['reservations', /:reservation:/],
  ['a count', /:fw/],
])('unsound state of %s', (_, pattern) => {
  const NOW = Date.UTC(2027, 0, 5)
  const note = noteOf('reservation', 5)

  async function reserved() {
    const { client, store, names, contents } = await setUp()
    const settle = settleOf({ actual: 9, note }, NOW)
    const take = { ...settle, operation: 'take', claims: [{ ...settle.claims[0], cost: 2 }] } as const
    await store.decide([take])
    const key = (await names()).find((each) => pattern.test(each))
    const sound = await client.getBuffer(key)
    const before = await contents()
    // The back end alone, since a store would keep what has failed and try it again.
    const backend = redisBackend(ioredisConnection(client), 'headgate')
    const faultsOf = () =>
      patiently('Redis', 30_000, (_, deadline) => backend.decide([take, settle], deadline))
    async function expectUntouched() {
      await client.set(key, sound)
      expect(await contents()).toEqual(before)
    }
    return { client, key, sound, faultsOf, expectUntouched }
  }

  test('is reported as damaged, and its request changes no other key', async () => {
    const { client, key, sound, faultsOf, expectUntouched } = await reserved()
    const notNumbers = (from) => Buffer.from(sound).fill(0xff, from)
    for (const value of ['', 'garbage', sound.subarray(0, -1), notNumbers(2), undefined]) {
      await (value === undefined ? client.multi().del(key).lpush(key, 'x').exec() : client.set(key, value))
      const fault = { code: 'STATE_DAMAGED', message: expect.stringContaining(key) }
      expect(await faultsOf()).toMatchObject([fault, fault])
      await expectUntouched()
    }
  })

  test('is left as it is when it is of a newer format', async () => {
    const { client, key, faultsOf, expectUntouched } = await reserved()
    await client.set(key, 'h2 later')
    expect(await faultsOf()).toMatchObject([{ code: 'STATE_TOO_NEW' }, { code: 'STATE_TOO_NEW' }])
    expect(await client.get(key)).toBe('h2 later')
    await expectUntouched()
  })
})

describe.skipIf(!server).each(['reply', 'command'])('a call whose %s is lost', (lost) => {
  async function losing() {
    const { client, store } = await setUp((own) => redisStore({ client: own, ...options, timeout: 1500 }))
    onTestFinished(() => store.close())
    const api = createLimiter({ ...QUOTA, store })
    await api.limit('ann')
    const call = client.call.bind(client)
    const loseNext = () => {
      client.call = async (...command) => {
        client.call = call
        if (lost === 'reply') await call(...command)
        throw new Error('Connection is closed.')
      }
    }
    const recorded = async () => {
      await until(() => !store.hasUnwritten())
      return (await createLimiter({ ...QUOTA, store: scripts.native(client) }).history('ann'))[0].used
    }
    return { api, loseNext, recorded }
  }

  test('is recorded once, for a charge, a take and a reservation that share it', async () => {
    const { api, loseNext, recorded } = await losing()
    loseNext()
    const [, , { id, degraded }] = await Promise.all([
      api.charge('ann', 1000),
      api.limit('bob'),
      api.reserve('cy', { cost: 30 }),
    ])
    expect(degraded).toBe(true)
    await api.settle(id, 7)
    expect(await recorded()).toBe(1001)
    expect(await api.history('bob')).toMatchObject([{ used: 1 }])
    expect(await api.history('cy')).toMatchObject([{ used: 7 }])
  })
})
