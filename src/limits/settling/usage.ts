import { FOREVER } from '../../base/duration.ts'
import { FieldError, type FieldPath, HeadgateError } from '../../base/errors.ts'
import type { Meter } from '../algorithms/algorithm.ts'
import type { Decision } from '../decision.ts'
import { type Budget, createClaim, type Store, type Total } from '../store.ts'
import { unbounded, usedIn } from './unbounded.ts'

/** What a key has used of one window. */
export interface Usage {
  /** `Infinity` for an unlimited plan. */
  limit: number
  /** It may exceed `limit`, after `settle` or `charge`. */
  used: number
  remaining: number
  /** Until the whole allowance is back. */
  resetMs: number
}

/** What a key used in one period, which runs from `from` up to `to`, in Unix milliseconds. */
export interface PeriodUsage {
  from: number
  to: number
  used: number
}

/** A store that was written before settling existed would misread it, so it has to say that it can. */
export function requireSettling(store: Store, path: FieldPath): void {
  if (store.settles) return
  const fix = 'Use a built-in store, or see "Writing your own store" in docs/stores.md.'
  throw new FieldError('STORE_CANNOT_SETTLE', path, `needs a store that sets settles: true. ${fix}`)
}

/** A stored size as a caller knows it. */
export const sizeOf = (stored: number): number => (stored === FOREVER ? Infinity : stored)

/** `reading` is that of the unbounded meter. */
export function usageIn(reading: Decision, { limit, maxCost, unlimited }: Meter): Usage {
  const used = usedIn(reading)
  const { resetMs } = reading
  if (unlimited) return { limit: Infinity, used, remaining: Infinity, resetMs }
  return { limit, used, remaining: Math.max(0, maxCost - used), resetMs }
}

/** Rejects during an outage, since one process's share is nothing to bill by. */
export async function readUsage(
  store: Store,
  budget: Budget,
  key: string,
  meters: readonly Meter[],
  now: number | undefined,
): Promise<Usage[]> {
  const claims = [createClaim(budget, key, 0, meters.map(unbounded))]
  const [answer] = await store.decide([{ operation: 'peek', claims, now }])
  if (answer.degraded)
    throw new HeadgateError('STORE_FAILED', 'Usage cannot be read: the store does not answer.')
  return answer.claims[0].readings.map((reading, index) => usageIn(reading, meters[index]))
}

/** The kept periods of the one meter that has a history, newest first. */
export async function readTotals(
  store: Store,
  budget: Budget,
  key: string,
  meter: Meter,
  now: number | undefined,
): Promise<Total[]> {
  const [{ totals = [] }] = await store.decide([
    { operation: 'history', claims: [createClaim(budget, key, 0, [meter])], now },
  ])
  return totals.toReversed()
}

export const periodUsageOf = ({ from, to, used }: Total): PeriodUsage => ({ from, to, used })
