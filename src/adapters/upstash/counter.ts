import { type BudgetOptions, type MeteredBudget, readBudget } from '../../limits/budget.ts'
import type { Decision } from '../../limits/decision.ts'
import { storedKey } from '../../limits/key.ts'
import type { Sizing } from '../../limits/meter.ts'
import { createClaim, type Operation, type Store, type StoreFailureMode } from '../../limits/store.ts'

/** Where one `Ratelimit` keeps its counts. */
export interface Place {
  readonly store: Store
  readonly name: string
  readonly onStoreFailure: StoreFailureMode | undefined
}

/** More than any count, so that a limit of this size shows a count as it is. */
const UNREACHED = 2 ** 48

/** One of headgate's limits. Unlike a limiter, it is told the time, and refunds units without a refund handle. */
export class Counter {
  readonly #store: Store
  readonly #budget: MeteredBudget
  readonly #sized: keyof Sizing

  constructor({ store, name, onStoreFailure }: Place, options: BudgetOptions) {
    this.#store = store
    this.#budget = readBudget({ ...options, onStoreFailure }, [], name)
    this.#sized = options.burst === undefined ? 'limit' : 'burst'
  }

  /**
   * Takes `rate` units. A negative rate gives that many back to the state that lasts until `expiry`. `size` takes the
   * place of a window's limit, or of what a bucket holds.
   */
  async change(
    key: string,
    rate: number,
    now: number,
    expiry: number,
    size: number | undefined,
  ): Promise<Decision> {
    if (rate < 0) await this.refund(key, -rate, now, expiry, false)
    return this.#decide(rate > 0 ? 'take' : 'peek', key, Math.max(rate, 0), now, size)
  }

  async used(key: string, now: number): Promise<number> {
    return UNREACHED - (await this.#decide('peek', key, 0, now, UNREACHED)).remaining
  }

  async refund(key: string, cost: number, now: number, expiry: number, degraded: boolean): Promise<void> {
    const claim = createClaim(this.#budget, storedKey(key), cost, this.#budget.meters)
    await this.#store.decide([
      { operation: 'refund', claims: [{ ...claim, marks: [expiry], degraded }], now, systemClock: true },
    ])
  }

  async reset(key: string, now: number): Promise<void> {
    const claim = createClaim(this.#budget, storedKey(key), 0, this.#budget.meters)
    await this.#store.decide([{ operation: 'reset', claims: [claim], now }])
  }

  async #decide(
    operation: Operation,
    key: string,
    cost: number,
    now: number,
    size: number | undefined,
  ): Promise<Decision> {
    const meters =
      size === undefined ? this.#budget.meters : this.#budget.sized([{ [this.#sized]: size }], undefined)
    const claim = createClaim(this.#budget, storedKey(key), cost, meters)
    const [{ claims, degraded }] = await this.#store.decide([
      { operation, claims: [claim], now, systemClock: true },
    ])
    return { ...claims[0].readings[0], degraded }
  }
}
