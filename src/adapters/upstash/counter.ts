import type { Awaitable } from '../../base/awaitable.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import { type BudgetOptions, type MeteredBudget, readBudget } from '../../limits/budget.ts'
import { storedKey } from '../../limits/key.ts'
import {
  type Claim,
  createClaim,
  type Operation,
  type Store,
  type StoreAnswer,
  type StoreFailureMode,
} from '../../limits/store.ts'

/** Where one `Ratelimit` keeps its counts. */
export interface Place {
  readonly store: Store
  readonly name: string
  readonly onStoreFailure: StoreFailureMode | undefined
}

/** A request to the store, but for its time. */
type Step = readonly [Operation, Claim]

/** One of headgate's limits. Unlike a limiter, it is told the time, and refunds units without a refund handle. */
export class Counter {
  readonly meter: Meter
  readonly #store: Store
  readonly #budget: MeteredBudget

  constructor({ store, name, onStoreFailure }: Place, options: BudgetOptions) {
    this.#store = store
    this.#budget = readBudget({ ...options, onStoreFailure }, [], name)
    this.meter = this.#budget.meters[0]
  }

  /** The steps are carried out in order, in one round trip. */
  send(now: number, ...steps: Step[]): Awaitable<StoreAnswer[]> {
    return this.#store.decide(
      steps.map(([operation, claim]) => ({ operation, claims: [claim], now, systemClock: true })),
    )
  }

  /** A cost of 0 only looks. */
  take(key: string, cost: number, meters: readonly Meter[]): Step {
    return [cost > 0 ? 'take' : 'peek', this.#claim(key, cost, meters)]
  }

  /** Gives units back to the state that lasts until `expiry`. */
  refund(key: string, cost: number, meters: readonly Meter[], expiry: number, degraded = false): Step {
    return ['refund', { ...this.#claim(key, cost, meters), marks: [expiry], degraded }]
  }

  reset(key: string, meters: readonly Meter[]): Step {
    return ['reset', this.#claim(key, 0, meters)]
  }

  #claim(key: string, cost: number, meters: readonly Meter[]): Claim {
    return createClaim(this.#budget, storedKey(key), cost, meters)
  }
}
