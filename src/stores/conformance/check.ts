import { HeadgateError } from '../../base/errors.ts'
import type { BudgetOptions } from '../../limits/budget.ts'
import { createLimiter } from '../../limits/limiter.ts'
import type { Limiter } from '../../limits/limiter-types.ts'
import type { Ban, Store } from '../../limits/store.ts'

/** Checks one thing about a store. `name` is unused so far, and a case may add to it for more. */
export type Check = (store: Store, name: string) => Promise<void>

/** Noon on 1 March 2027, UTC. */
export const START: number = Date.UTC(2027, 2, 1, 12)
export const MINUTE = 60_000
export const HOUR: number = 60 * MINUTE

/** JSON with its fields in order and `Infinity` kept, so that equal values give equal text. */
function describe(value: unknown): string {
  return JSON.stringify(value, (_field, each) => {
    if (typeof each === 'number' && !Number.isFinite(each)) return String(each)
    if (!each || typeof each !== 'object' || Array.isArray(each)) return each
    return Object.fromEntries(Object.entries(each).sort(([one], [other]) => (one < other ? -1 : 1)))
  })
}

export function expectSame(actual: unknown, expected: unknown, what: string): void {
  // Plain JSON is several times as quick, and loses nothing unless it writes a null, as it does for Infinity.
  const plain = JSON.stringify(actual)
  if (plain === JSON.stringify(expected) && !plain?.includes('null')) return
  const [got, wanted] = [describe(actual), describe(expected)]
  if (got !== wanted) {
    throw new HeadgateError('STORE_NONCONFORMING', `${what}\n  expected ${wanted}\n  but got  ${got}`)
  }
}

export function byKey(bans: readonly Ban[]): Ban[] {
  return bans.toSorted((one, other) => (one.key < other.key ? -1 : 1))
}

/** A limiter whose clock stands still, and which refuses when the store fails so that no fault is hidden. */
export function limiterOn(store: Store, name: string, options: BudgetOptions): Limiter {
  return createLimiter({ ...options, store, name, clock: () => START, onStoreFailure: 'deny' })
}
