import { DAY_MS } from '../../../base/duration.ts'
import { sleep } from '../../../base/sleep.ts'
import { readBudget } from '../../../limits/budget.ts'
import { createLimiter } from '../../../limits/limiter.ts'
import { createClaim, type Operation, type Store } from '../../../limits/store.ts'
import { type Check, expectSame, HOUR, limiterOn, START } from '../check.ts'

const QUOTA = { limit: 100, window: 'month', history: '400d' } as const
const MARCH = { from: Date.UTC(2027, 2), to: Date.UTC(2027, 3) }

/** Half of the calls start at once, and the rest in later turns, so that they travel in batches that overlap. */
const twenty = <T>(call: (index: number) => Promise<T>): Promise<T[]> =>
  Promise.all(
    Array.from({ length: 20 }, (_, index) =>
      index < 10 ? call(index) : sleep(index % 4).then(() => call(index)),
    ),
  )

const settledOnce: Check = async (store, name) => {
  const limiter = limiterOn(store, name, QUOTA)
  const { id } = await limiter.reserve('key', { cost: 40 })
  const results = await twenty((index) => limiter.settle(id as string, 200 + index))
  expectSame(results.filter(Boolean).length, 1, 'How many settles of one reservation succeeded')
  const used = 200 + results.indexOf(true)
  expectSame((await limiter.usage('key'))[0].used, used, 'The usage after them')
  expectSame(await limiter.history('key'), [{ ...MARCH, used }], 'The history after them')
}

const nothingLost: Check = async (store, name) => {
  const limiter = limiterOn(store, name, { ...QUOTA, limit: Infinity })
  await twenty(async (index) => {
    const { id } = await limiter.reserve('key', { cost: 10 })
    await Promise.all([limiter.settle(id as string, index), limiter.charge('key', 1000)])
  })
  const used = 190 + 20 * 1000
  expectSame((await limiter.usage('key'))[0].used, used, 'The usage')
  expectSame(await limiter.history('key'), [{ ...MARCH, used }], 'The history')
}

const oneWinner: Check = async (store, name) => {
  const budget = readBudget(QUOTA, [], name)
  const wins = async (owner: number): Promise<boolean> => {
    const note = { kind: 'once', space: `once:${name}`, token: 7, lifeMs: HOUR, max: 8, owner } as const
    const claims = [createClaim(budget, 'key', 0, [], { note })]
    return (await store.decide([{ operation: 'settle', claims, now: START }]))[0].ok
  }
  const results = await twenty(wins)
  expectSame(results.filter(Boolean).length, 1, 'How many owners won one note')
  expectSame(await wins(results.indexOf(true)), true, 'Whether the winner wins when it asks again')
}

const forgetting: Check = async (store, name) => {
  const budget = readBudget(QUOTA, [], name)
  let owner = 0
  /** Each call has a new owner, so it is `ok` only where the token is not remembered. */
  const ask = async (operation: Operation, token: number, now = START): Promise<boolean> => {
    const note = { kind: 'once', space: `once:${name}`, token, lifeMs: HOUR, max: 2, owner: ++owner } as const
    return (
      await store.decide([{ operation, claims: [createClaim(budget, 'key', 0, [], { note })], now }])
    )[0].ok
  }
  const isNew = []
  for (const token of [1, 2, 1, 3, 2, 1]) isNew.push(await ask('settle', token))
  expectSame(isNew, [true, true, false, true, false, true], 'Which tokens are new to a space that holds two')
  await ask('reset', 0)
  expectSame(await ask('settle', 1), true, 'Whether a token is new after a reset')
  const atEnd = [await ask('settle', 1, START + HOUR - 1), await ask('settle', 1, START + HOUR)]
  expectSame(atEnd, [false, true], 'Whether it is new in its last millisecond, and in the next')
}

async function keysOf(store: Store, name: string): Promise<string[]> {
  const keys = new Set<string>()
  for await (const page of store.keys?.(name) ?? []) for (const key of page) keys.add(key)
  return [...keys].sort()
}

const listing: Check = async (store, name) => {
  if (!store.keys) return
  const limiter = limiterOn(store, `${name}_a`, QUOTA)
  const keys = [' ', '%', '*', '[a]', 'a', 'a:b', 'past', '{a}', '}:', 'é😀']
  await Promise.all([
    ...keys.map((key) => limiter.charge(key, 1)),
    ...['_ab', 'xa', `_a:${name}_a`].map((end) => limiterOn(store, name + end, QUOTA).charge('other', 1)),
    limiter.ban('banned', '1h'),
  ])
  await limiter.reset('past')
  expectSame(await keysOf(store, `${name}_a`), keys.sort(), 'The keys with a count or a history')
}

const clearing: Check = async (store, name) => {
  const [cleared, kept] = [name, `${name}:b`].map((each) => limiterOn(store, each, QUOTA))
  const ids = await Promise.all([cleared, kept].map(async (each) => (await each.reserve('key')).id as string))
  await cleared.clear()
  expectSame(
    [await cleared.settle(ids[0], 5), await cleared.history('key')],
    [false, []],
    'A reservation and a history after clearing',
  )
  expectSame(
    [await kept.settle(ids[1], 5), await kept.history('key')],
    [true, [{ ...MARCH, used: 5 }]],
    'Those of another limiter',
  )
}

const ownClock: Check = async (store, name) => {
  const budget = readBudget({ ...QUOTA, anchor: 17 }, [], name)
  const limiter = createLimiter({ ...QUOTA, anchor: 17, store, name, onStoreFailure: 'deny' })
  const at = Date.now() - 70 * DAY_MS
  const claims = [createClaim(budget, 'key', 0, budget.meters, { actual: 1000, at })]
  await store.decide([{ operation: 'settle', claims, now: undefined }])
  const { id } = await limiter.reserve('key', { cost: 40 })
  expectSame(await limiter.settle(id as string, 25), true, 'Whether a reservation is found')
  const periods = await limiter.history('key')
  const seen = periods.map(({ from, to, used }) => [new Date(from).getUTCDate(), from <= at && at < to, used])
  expectSame(
    seen,
    [
      [17, false, 25],
      [17, true, 1000],
    ],
    'The first day of each period, whether it holds the earlier work, and its total',
  )
}

export const SETTLING_BEHAVIOURS: readonly [string, Check][] = [
  ['lets one of 20 parallel settles of a reservation succeed', settledOnce],
  ['adds up parallel reservations, settles and charges to the unit', nothingLost],
  ['gives a note to one of 20 parallel owners', oneWinner],
  ['forgets a note to make room, on a reset and at its time', forgetting],
  ['and has keys, lists those of one limiter and no other', listing],
  ['clears the history and reservations of one limiter and no other', clearing],
  ['finds the periods of a history when no clock is given', ownClock],
]
