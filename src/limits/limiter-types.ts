import type { Clock } from '../base/clock.ts'
import type { Duration } from '../base/duration.ts'
import type { BudgetOptions } from './budget.ts'
import type { Decision } from './decision.ts'
import type { Extension } from './settling/extension.ts'
import type { PeriodUsage, Usage } from './settling/usage.ts'
import type { Ban, Store } from './store.ts'

export interface LimiterOptions extends BudgetOptions {
  /** Limiters of one name on one store share their counts. Required with a shared store. */
  name?: string
  /** Default: a `memoryStore()` of its own. */
  store?: Store
  /** When given, every store uses it in place of its own. */
  clock?: Clock
}

export interface CallOptions {
  /** Whole units to charge. Default 1. */
  cost?: number
  /** The limit's size for this call; with several `limits`, one number for each. */
  limit?: number | readonly number[]
  /** The plan that scales the limit for this call. An unknown one leaves it as it is. */
  tier?: string
  /** The day on which this key's month starts, from 1 to 31. */
  anchor?: number
}

/** The options of a call that is given its cost, or has none. */
export type SizeOptions = Omit<CallOptions, 'cost'>

/** A decision whose charge any process can settle, once, by its `id`. */
export type Reservation = Decision & ({ allowed: true; id: string } | { allowed: false; id: undefined })

export interface WaitOptions extends CallOptions {
  /** How long to wait before resolving to a refusal. Default: no end. */
  timeout?: Duration
  /** Aborting rejects with the signal's reason, and charges nothing. */
  signal?: AbortSignal
}

/** A decision that holds a place until it is released, or lapses after the window. */
export interface Lease extends Decision {
  /** Frees the place. False when it was refused, has lapsed or was freed before. */
  release(): Promise<boolean>
  /** Holds the place for another window from now. False when it is no longer held. */
  renew(): Promise<boolean>
}

/** What this process has seen since the limiter was made or cleared. */
export interface LimiterStats {
  allowed: number
  refused: number
  /** Of the refusals, those that a ban caused or that started one. */
  banned: number
  /** Decisions made without the shared store. */
  degraded: number
  /** Keys held, on the memory store only. */
  keys?: number
}

export interface Limiter {
  /** Charges the key if the request fits. A refusal is a value; only a wrong argument rejects. */
  limit(key: string, options?: CallOptions): Promise<Decision>
  /** `limit` without a promise, for the memory store only. */
  limitSync(key: string, options?: CallOptions): Decision
  /** Tells whether a request would pass and what is left, charging nothing. */
  peek(key: string, options?: CallOptions): Promise<Decision>
  /** Gives a decision's charge back to the window that took it, once. False when nothing came back. */
  refund(decision: Decision): Promise<boolean>
  /**
   * Replaces an estimate by the true cost, once. Less goes back to the window that was charged; more is added now, even
   * past the limit. False for a refusal, for a second time, and for an id that this limiter did not give.
   *
   * @example
   * const decision = await tokens.limit('acme', { cost: 4000 })
   * await tokens.settle(decision, 5200)
   */
  settle(charge: Decision | string, cost: number): Promise<boolean>
  /** `limit`, with an `id` by which another process can settle the charge. */
  reserve(key: string, options?: CallOptions): Promise<Reservation>
  /** Records work that has been done, past the limit or a ban if need be. */
  charge(key: string, cost: number, options?: SizeOptions): Promise<void>
  /** What the key has used of each window. It rejects while a shared store does not answer. */
  usage(key: string, options?: SizeOptions): Promise<Usage[]>
  /** The key's total in each period that `history` has kept, newest first. */
  history(key: string): Promise<PeriodUsage[]>
  /** Forgets the key's counts and any ban that the limit started. A ban set by hand stays. */
  reset(key: string): Promise<void>
  /** Waits, in order of calling, until the request passes. Waiting starts no ban. */
  wait(key: string, options?: WaitOptions): Promise<Decision>
  /** Takes a place under a `concurrency` limit. With a `timeout` or `signal` it waits for one. */
  acquire(key: string, options?: WaitOptions): Promise<Lease>
  ban(key: string, duration: Duration | 'forever'): Promise<void>
  /**
   * Holds every caller of the key, on all servers, for at least this long. It never shortens a running pause or ban.
   * False when the store has failed, so that only this limiter holds the key.
   *
   * @example
   * if (response.status === 429) await partner.pause('orders', '30s')
   */
  pause(key: string, duration: Duration): Promise<boolean>
  /** Lifts a ban or a pause and forgets past offences. False when the key was not banned. */
  unban(key: string): Promise<boolean>
  bans(): Promise<Ban[]>
  stats(): Promise<LimiterStats>
  /** Forgets every count and ban of this limiter, and no other's. */
  clear(): Promise<void>
  /** @internal For `limitedFetch`. A decision that has been extended must not be refunded or settled. */
  extensionOf?(decision: Decision): Extension | undefined
}
