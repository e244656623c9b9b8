import { sleep } from '../../base/sleep.ts'
import { readBudget } from '../../limits/budget.ts'
import type { Decision } from '../../limits/decision.ts'
import { storedKey } from '../../limits/key.ts'
import { createLimiter } from '../../limits/limiter.ts'
import { MemoryStore } from '../../limits/memory/store.ts'
import { ALGORITHM_NAMES } from '../../limits/meter.ts'
import { createClaim, type Operation, type Store, type StoreRequest } from '../../limits/store.ts'
import { byKey, type Check, expectSame, HOUR, limiterOn, MINUTE, START } from './check.ts'

/** Keys that some server, protocol or encoding would merge, cut or refuse. */
const AWKWARD_KEYS = [
  ...['a', 'A', 'a ', ' a', 'a\0', 'a\0b', '\0', 'a\r\nb', 'a\tb', 'a b', 'a+b', 'a%20b', 'a%0020b', 'a%b'],
  ...["'", "''", '"', '\\', '\\\\', '\\u0000', '%', '_', '*', '?', '[a]', '$a', 'a.b', 'a:b', ':', 'a,b'],
  ...['{a}', '{a}b', '{}', '}{', 'NULL', '__proto__', 'constructor', '1', '01', '1.0', '1e0'],
  ...['\u00e9', 'e\u0301', 'e', '😀', '😁', '\ud83d', '\ude00', '\ufffd', '\ufeffa'],
  ...[' ', 'x', '😀'].flatMap((unit) =>
    [50, 199, 10_000].flatMap((n) => [1, 2].map((end) => unit.repeat(n) + end)),
  ),
]

const reasons = (decisions: Decision[]): string[] => decisions.map(({ reason }) => reason)
const fifty = <T>(call: (index: number) => Promise<T> | T): Promise<T[]> =>
  Promise.all(Array.from({ length: 50 }, (_, index) => call(index)))

const parallelCalls: Check = async (store, name) => {
  for (const algorithm of ALGORITHM_NAMES) {
    const queue = algorithm === 'leaky-bucket' ? 2 : undefined
    const limiter = limiterOn(store, name, { algorithm, limit: 3, window: '1h', queue })
    // The second key's calls start in different turns, so that they travel in batches that overlap.
    for (const key of ['together', 'staggered']) {
      const decisions = await fifty(async (index) => {
        if (key === 'staggered') await sleep(index % 5)
        return limiter.limit(key)
      })
      const count = (reason: string): number => decisions.filter((each) => each.reason === reason).length
      expectSame([count('ok'), count('limit')], [3, 47], `Calls passed and refused by ${algorithm}, ${key}`)
    }
  }
}

const parallelAcrossKeys: Check = async (store, name) => {
  const budgets = [2, 5].map((limit) => readBudget({ limit, window: '1h' }, [], `${name}-${limit}`))
  const request = (operation: Operation, client: number): StoreRequest => ({
    operation,
    now: START,
    claims: budgets.map((budget, at) => createClaim(budget, at ? 'all' : `c${client}`, 1, budget.meters)),
  })
  const answers = await fifty(async (index) => (await store.decide([request('take', index % 5)]))[0])
  const passed = answers.filter(({ ok }) => ok).length
  expectSame(passed >= 1 && passed <= 5, true, `Whether ${passed} passes are within the shared limit of 5`)
  for (let client = 0; client < 5; client++) {
    const own = answers.filter(({ ok }, index) => ok && index % 5 === client).length
    const [{ claims }] = await store.decide([request('peek', client)])
    const left = claims.map(({ readings }) => readings[0].remaining)
    expectSame(left, [2 - own, 5 - passed], 'What is left once refused requests have been given back')
  }
}

const anyKey: Check = async (store, name) => {
  const limiter = limiterOn(store, name, { limit: 1, window: '1h', ban: '1m' })
  for (const expected of ['ok', 'banned']) {
    const decisions = await Promise.all(AWKWARD_KEYS.map((key) => limiter.limit(key)))
    decisions.forEach(({ reason }, index) => {
      expectSame(
        reason,
        expected,
        `The answer for the key ${JSON.stringify(AWKWARD_KEYS[index].slice(0, 20))}`,
      )
    })
  }
  const bans = AWKWARD_KEYS.map((key) => ({ key: storedKey(key), remainingMs: MINUTE }))
  expectSame(byKey(await limiter.bans()), byKey(bans), 'The list of bans')
}

const namesApart: Check = async (store, name) => {
  const pairs = [':a b', ':a:b c', ':a b:c', ':A b', '_a b', '.a b', ':a/b c'].map((pair) => pair.split(' '))
  for (const [suffix, key] of pairs) {
    const { reason } = await limiterOn(store, name + suffix, { limit: 1, window: '1h' }).limit(key)
    expectSame(reason, 'ok', `The first request for ${key} under ${name + suffix}`)
  }
}

const clearing: Check = async (store, name) => {
  const names = ['_a', '_a:b', '_ab', 'xa', `_a:${name}_a`].map((suffix) => name + suffix)
  const limiters = names.map((each) => limiterOn(store, each, { limit: 1, window: '1h' }))
  for (const limiter of limiters) {
    await Promise.all([limiter.limit('spent'), limiter.limit('b:spent'), limiter.ban('banned', 'forever')])
  }
  await limiters[0].clear()
  for (const [index, limiter] of limiters.entries()) {
    const decisions = await Promise.all(['spent', 'b:spent', 'banned'].map((key) => limiter.limit(key)))
    const bans = [{ key: 'banned', remainingMs: Infinity }]
    const expected = index === 0 ? [['ok', 'ok', 'ok'], []] : [['limit', 'limit', 'banned'], bans]
    expectSame(
      [reasons(decisions), await limiter.bans()],
      expected,
      `${names[index]} after clearing ${names[0]}`,
    )
  }
  expectSame((await limiters[0].limit('spent')).reason, 'limit', 'A second request after clearing')
}

const earlierWindow: Check = async (store, name) => {
  for (const algorithm of ALGORITHM_NAMES) {
    const play = async (on: Store): Promise<Decision[]> => {
      let now = START
      const limiter = createLimiter({ store: on, name, algorithm, limit: 2, window: '1h', clock: () => now })
      const decisions = []
      for (const stepMs of [0, -1, -HOUR, -2 * HOUR, 0, 3 * HOUR, 1]) {
        now += stepMs
        decisions.push(await limiter.limit('key'))
      }
      return decisions
    }
    expectSame(await play(store), await play(new MemoryStore()), `The decisions of ${algorithm}`)
  }
}

const lateRefund: Check = async (store, name) => {
  for (const algorithm of ALGORITHM_NAMES) {
    const limiter = limiterOn(store, name, { algorithm, limit: 5, window: '1h' })
    const left = async (): Promise<number> => (await limiter.peek('key')).remaining
    const whole = await left()
    const [first, second] = [await limiter.limit('key'), await limiter.limit('key')]
    await limiter.reset('key')
    await limiter.refund(first)
    expectSame(await left(), whole, `What ${algorithm} has left after a reset and a refund`)
    await limiter.limit('key', { cost: 3 })
    await limiter.refund(second)
    const freed = (await left()) - (whole - 3)
    expectSame(
      freed <= 1,
      true,
      `Whether the ${freed} units that ${algorithm} freed are within the refund of 1`,
    )
  }
}

const ownClock: Check = async (store, name) => {
  const options = { store, name, limit: 1, onStoreFailure: 'deny' } as const
  const hourly = createLimiter({ ...options, window: '1h' })
  const startedAt = performance.now()
  const decisions = [await hourly.limit('key'), await hourly.limit('key')]
  expectSame(reasons(decisions), ['ok', 'limit'], 'Two requests under a limit of one an hour')
  await hourly.ban('other', '1h')
  const waits = [decisions[1].retryAfterMs, (await hourly.bans())[0]?.remainingMs]
  // Listing the bans of a large, distant database can itself take minutes.
  const least = HOUR - Math.max(MINUTE, 2 * (performance.now() - startedAt))
  const nearAnHour = waits.every((ms) => Number.isInteger(ms) && ms > least && ms <= HOUR)
  expectSame(nearAnHour, true, `Whether waits of ${waits.join(' and ')} ms are just under an hour`)

  const brief = createLimiter({ ...options, window: 50 })
  await brief.limit('key')
  await sleep(100)
  expectSame((await brief.limit('key')).reason, 'ok', 'A request after the window has passed')
}

const pausing: Check = async (store, name) => {
  const limiter = limiterOn(store, name, { limit: 1, window: '1h' })
  const heldMs = async (key: string): Promise<number> => (await limiter.limit(key)).retryAfterMs
  for (const minutes of [2, 5, 1]) await limiter.pause('in turn', minutes * MINUTE)
  await fifty((index) => limiter.pause('together', (50 - index) * MINUTE))
  await limiter.ban('banned', 'forever')
  await limiter.pause('banned', MINUTE)
  expectSame(
    await Promise.all(['in turn', 'together', 'banned', 'other'].map(heldMs)),
    [5 * MINUTE, 50 * MINUTE, Infinity, 0],
    'The waits after several pauses',
  )
}

const banningAtLeast: Check = async (store, name) => {
  const budget = readBudget({ limit: 1, window: '1d', ban: ['1m', '1h'] }, [], name)
  const ask = async (key: string, request: Partial<StoreRequest>): Promise<number> => {
    const claims = [createClaim(budget, key, 1, budget.meters)]
    return (await store.decide([{ operation: 'take', claims, now: START, ...request }]))[0].claims[0]
      ?.bannedMs
  }
  const extend = (key: string, banMs: number): Promise<number> =>
    ask(key, { operation: 'ban', banMs, atLeast: true })
  for (const banMs of [HOUR, MINUTE]) await extend('probe', banMs)
  if ((await ask('probe', {})) === MINUTE) return
  await fifty((index) => sleep(index % 5).then(() => extend('racing', (50 - index) * MINUTE)))
  expectSame(await ask('racing', {}), 50 * MINUTE, 'The longest of racing bans')
  for (let call = 0; call < 2; call++) await ask('offender', {})
  await extend('offender', 2 * MINUTE)
  expectSame(
    [await ask('offender', {}), await ask('offender', { now: START + 2 * MINUTE })],
    [2 * MINUTE, HOUR],
    'A first ban that was extended, and the second',
  )
}

export const BEHAVIOURS: readonly [string, Check][] = [
  ['passes exactly 3 of 50 parallel calls', parallelCalls],
  ['never passes too much across keys, and charges only what passed', parallelAcrossKeys],
  ['takes any text as a key, and no two keys share a count', anyKey],
  ['keeps limiters of different names apart', namesApart],
  ['clears one limiter and no other', clearing],
  ['grants nothing when the clock steps back into an earlier window', earlierWindow],
  ['frees no more than its cost when a refund comes after a reset', lateRefund],
  ['never shortens a pause or a ban with a later pause', pausing],
  ['if it heeds atLeast, keeps the longest of racing bans, and past offences', banningAtLeast],
  ['keeps time itself when no clock is given', ownClock],
]
