import { FOREVER } from '../../base/duration.ts'
import { type BudgetOptions, type MeteredBudget, readBudget } from '../../limits/budget.ts'
import { MemoryStore } from '../../limits/memory/store.ts'
import {
  type Claim,
  createClaim,
  type Operation,
  type Store,
  type StoreAnswer,
  type StoreRequest,
} from '../../limits/store.ts'
import { byKey, type Check, expectSame, MINUTE, START } from './check.ts'
import { Draws } from './draws.ts'

export interface Traffic {
  /** Each request makes a claim on some or all of these. */
  budgets: readonly BudgetOptions[]
  costs?: readonly number[]
  /** How far the clock may move before a request. */
  stepsMs?: readonly number[]
  /** In place of `stepsMs`: each request falls anywhere in this span, so the clock often steps back. */
  scatterMs?: number
  /** Sizes that a request may give a lone limit in place of its own. */
  sizes?: readonly number[]
  /** Gives the claims of one request different keys. */
  acrossKeys?: boolean
  operations?: readonly Operation[]
  /** Sends a dry run before each `take`. */
  dryRuns?: boolean
}

const ROUNDS = 100
const KEYS = ['ann', 'bob', 'cy']
const COSTS = [0, 1, 1, 1, 1, 2, 3, 50]
const STEPS_MS = [0, 0, 0, 0, 1, 333, 1000, 2500, 7001, 20_000]
const times = (count: number, operation: Operation): Operation[] => Array(count).fill(operation)
export const CHARGES: readonly Operation[] = [...times(12, 'take'), 'try', 'try', 'peek', 'peek']
const OPERATIONS: readonly Operation[] = [...CHARGES, ...CHARGES, ...times(5, 'refund'), 'renew', 'renew']
export const WITH_ADMIN: readonly Operation[] = [...OPERATIONS, 'reset', 'reset', 'ban', 'unban', 'unban']

/** A request as each side gets it: marks are a store's own, so each is handed back those that it gave. */
export interface Twins {
  reference: StoreRequest
  tested: StoreRequest
}

/** Draws requests from a seed, and remembers the charges that can still be given back. */
class Generator extends Draws {
  now = START
  readonly budgets: readonly MeteredBudget[]
  readonly #traffic: Traffic
  readonly #charges: Twins[] = []
  #retryAt = 0

  constructor(traffic: Traffic, name: string, seed: number) {
    super(seed)
    this.#traffic = traffic
    this.budgets = traffic.budgets.map((options, index) => readBudget(options, [], `${name}-${index}`))
  }

  next(): Twins {
    const now = this.#moveClock()
    let operation = this.pick(this.#traffic.operations ?? OPERATIONS)
    if (operation === 'refund' || operation === 'renew') {
      const at = this.#charges.length - 1 - this.below(Math.min(4, this.#charges.length))
      const [charge] = operation === 'refund' ? this.#charges.splice(at, 1) : this.#charges.slice(at)
      if (charge) {
        const change = { operation, now }
        return { reference: { ...charge.reference, ...change }, tested: { ...charge.tested, ...change } }
      }
      operation = 'take'
    }
    const banMs = operation === 'ban' ? this.pick([MINUTE, 3 * MINUTE, FOREVER]) : undefined
    const request = { operation, claims: this.#claims(), now, banMs }
    return { reference: request, tested: request }
  }

  learn({ reference: request }: Twins, expected: StoreAnswer, actual: StoreAnswer): void {
    const charged = ({ claims }: StoreAnswer): StoreRequest => ({
      ...request,
      claims: request.claims.map((claim, index) => ({ ...claim, marks: claims[index].marks })),
    })
    if (expected.claims.some(({ marks }) => marks.length > 0)) {
      this.#charges.push({ reference: charged(expected), tested: charged(actual) })
    }
    const waits = expected.claims.flatMap((each) => [each.bannedMs, each.readings[0]?.retryAfterMs ?? 0])
    const wait = Math.max(0, ...waits.filter(Number.isFinite))
    if (wait > 0) this.#retryAt = (request.now as number) + wait
  }

  #moveClock(): number {
    const { scatterMs, stepsMs = STEPS_MS } = this.#traffic
    if (scatterMs) this.now = START + this.below(scatterMs)
    // Faults hide at the edges: the very millisecond at which a refusal ends, and the one before it.
    else if (this.#retryAt > this.now && this.below(8) === 0) this.now = this.#retryAt - this.below(2)
    else this.now += this.pick(stepsMs)
    return this.now
  }

  #claims(): Claim[] {
    const { costs = COSTS, sizes, acrossKeys } = this.#traffic
    const key = this.pick(KEYS)
    const chosen = this.budgets.filter((_, index) => index === 0 || this.below(4) > 0)
    return chosen.map((budget, index) => {
      // A claim without meters is how a gate asks about a ban.
      const asksBanOnly = index > 0 && this.below(6) === 0
      const meters = asksBanOnly ? [] : budget.metersFor(sizes && this.pick(sizes), undefined)
      return createClaim(budget, acrossKeys ? this.pick(KEYS) : key, this.pick(costs), meters)
    })
  }
}

/** Marks are a store's own, except those of a settle, which are times. */
function comparable({ operation }: StoreRequest, answer: StoreAnswer | undefined): unknown {
  if (operation === 'settle') return answer
  return answer && { ...answer, claims: answer.claims.map((each) => ({ ...each, marks: each.marks.length })) }
}

function summary({ operation, claims, now }: StoreRequest): string {
  const parts = claims.map(
    ({ budget, key, cost, terms }) =>
      `${cost} of ${budget.name} for ${key}${terms ? ` on ${JSON.stringify(terms)}` : ''}`,
  )
  return `${operation} ${parts.join(', ')} at ${now}`
}

async function compareBans(store: Store, reference: Store, { budgets, now }: Generator): Promise<void> {
  const compare = async ({ name }: MeteredBudget): Promise<void> => {
    const [actual, expected] = await Promise.all([store.bans(name, now), reference.bans(name, now)])
    expectSame(byKey(actual), byKey(expected), `The bans of ${name} at ${now}`)
  }
  await Promise.all(budgets.map(compare))
}

/** Sends one batch to both stores, and tells `source` of each pair of answers once they have proved the same. */
export async function compareBatch(
  store: Store,
  reference: MemoryStore,
  batch: readonly Twins[],
  label: string,
  source: Pick<Generator, 'learn'>,
): Promise<void> {
  const expected = reference.decide(batch.map((twins) => twins.reference))
  const actual = await store.decide(batch.map((twins) => twins.tested))
  batch.forEach((twins, index) => {
    const { tested } = twins
    const what = `${label}, request ${index + 1}: ${summary(tested)}`
    expectSame(comparable(tested, actual[index]), comparable(tested, expected[index]), what)
    source.learn(twins, expected[index], actual[index])
  })
}

/** A store may ignore `dryRun`, and must then answer as to a plain peek. The next batch shows whether it changed anything. */
async function compareDryRun(
  store: Store,
  reference: MemoryStore,
  { tested }: Twins,
  label: string,
): Promise<void> {
  if (tested.operation !== 'take') return
  const request: StoreRequest = { ...tested, operation: 'peek', dryRun: true }
  const [{ ok, claims, dryRun }] = await store.decide([request])
  const [expected] = reference.decide([{ ...request, dryRun }])
  expectSame([ok, claims], [expected.ok, expected.claims], `${label}: a dry run of ${summary(tested)}`)
}

/** Sends the same requests, in batches, to a store and to the memory store, and compares every answer. */
export function sameAsMemory(traffic: Traffic, seed: number, sparesListing: boolean): Check {
  const canBan = traffic.operations?.includes('ban')
  const listsAfter = (round: number): boolean =>
    sparesListing ? canBan === true && round === ROUNDS : round % 25 === 0
  return async (store, name) => {
    const reference = new MemoryStore()
    const generator = new Generator(traffic, name, seed)
    for (let round = 1; round <= ROUNDS; round++) {
      // A store that gives back across keys need not keep such requests in order within a batch.
      const size = traffic.acrossKeys ? 1 : 1 + generator.below(5)
      const batch = Array.from({ length: size }, () => generator.next())
      const label = `Seed ${seed}, batch ${round}`
      if (traffic.dryRuns) await compareDryRun(store, reference, batch[0], label)
      await compareBatch(store, reference, batch, label, generator)
      if (listsAfter(round)) await compareBans(store, reference, generator)
    }
  }
}
