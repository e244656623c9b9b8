import type { Awaitable } from '../base/awaitable.ts'
import type { Meter } from './algorithms/algorithm.ts'
import type { Decision } from './decision.ts'
import type { Documents } from './documents.ts'

export type StoreFailureMode = 'local' | 'allow' | 'deny'

/** A limiter or a policy's named limit, as a store sees it. */
export interface Budget {
  readonly name: string
  /** Names its bans in a store. Like every space, it is a kind, a colon and then `name`. */
  readonly banSpace: string
  /** The length of the first ban, the second and so on. Empty when a refusal bans nobody. */
  readonly banSteps: readonly number[]
  readonly onStoreFailure: StoreFailureMode
  /** What passes while a shared store does not answer is to be written to it afterwards. */
  readonly durable?: boolean
  /** @internal Hears the store's answer to a `settle` that was written afterwards. */
  readonly onLateAnswer?: (claim: Claim, answer: ClaimAnswer) => void
}

/**
 * A token that a key remembers for a while, in a space beside its counts.
 *
 * - `reservation`: a `take` leaves it with the cost and marks. A `settle` uses those and removes it, or finds none and does nothing.
 * - `distinct`: a `settle` that finds it has an `actual` of 0. Otherwise it is left for as long as the charge counts.
 * - `once`: a `settle` without meters leaves it, and is `ok` only for the `owner` that did.
 */
export interface Note {
  readonly kind: 'reservation' | 'distinct' | 'once'
  readonly space: string
  readonly token: number
  /** The longest that it is kept. */
  readonly lifeMs: number
  /** The most notes in its space, 1 or more. The oldest make room. */
  readonly max: number
  readonly owner?: number
}

/** What only a store that `settles` is asked. */
export interface Terms {
  /** For a decision: the cost must fit, but is not charged. */
  readonly deferred?: boolean
  /** For `settle`: the true cost, of which the claim's `cost` has been charged. */
  readonly actual?: number
  /** For `settle`: when the work was done, if not now. A window that has ended since is not charged, but its total is. */
  readonly at?: number
  /** A `reset` empties its space. */
  readonly note?: Note
}

/** What one key used in one period. `size` is the limit at its last charge. */
export interface Total {
  from: number
  to: number
  used: number
  size: number
}

/** What one request asks of one budget. A claim without meters only asks whether the key is banned. */
export interface Claim {
  readonly budget: Budget
  /** At most 200 bytes of any text. */
  readonly key: string
  readonly cost: number
  readonly meters: readonly Meter[]
  /** For `refund`, `renew` and `settle`: the marks that `take` gave, one for each meter. */
  marks: readonly number[] | undefined
  /** For the same: whether that `take` was answered without the shared store. */
  degraded: boolean
  readonly terms?: Terms | undefined
}

/**
 * - `take` charges every claim or none. A claim that a limit refuses starts its budget's next ban.
 * - `try` is `take` without starting bans; `peek` answers as `try` would and changes nothing.
 * - `refund` gives charges back, and `renew` extends leases.
 * - `reset` forgets the counts and any ban that a limit started.
 * - `ban` sets a ban by hand, for `banMs`; `unban` lifts any ban and forgets past offences.
 * - `settle` brings its one claim's charge to `terms.actual`. Less goes back to the window that was charged; more is
 *   added now, past the limit or a ban if need be. It answers with the readings of the unbounded meters, and for
 *   marks with the expiry of each count, or 0.
 * - `history` gives the `totals` of its one claim's one meter.
 */
export type Operation =
  'take' | 'try' | 'peek' | 'refund' | 'renew' | 'reset' | 'ban' | 'unban' | 'settle' | 'history'

export interface StoreRequest {
  readonly operation: Operation
  /** No two name the same budget. */
  readonly claims: readonly Claim[]
  /** The caller's clock, in whole milliseconds. Without it the store uses its own. */
  readonly now: number | undefined
  /** True when `now` is the system's time, which never stands still, so that a store may drop state on time. */
  readonly systemClock?: boolean
  readonly banMs?: number
  /** Asks a `ban` to keep past offences, and a running ban that ends later. A store that ignores this replaces both. */
  readonly atLeast?: boolean
  /**
   * Asks a `peek` to answer as `take` would, with the charges counted and any ban started, but without marks. It still
   * changes nothing. A store that ignores this gives a plain peek's answer.
   */
  readonly dryRun?: boolean | undefined
}

export interface ClaimAnswer {
  /** One for each meter. Where the request as a whole was refused, they show the uncharged counts. */
  readonly readings: Decision[]
  /** One for each meter when the claim was charged, else empty. */
  marks: readonly number[]
  /** How long the key stays banned: 0 when it is not, `Infinity` for ever. */
  bannedMs: number
  banStarted: boolean
}

export interface StoreAnswer {
  /** For `take`, `try` and `peek`, that the request passes. For the rest, that something changed. */
  readonly ok: boolean
  /** For `take`, `try`, `peek` and a `settle` that reached the store, one for each claim. Else empty. */
  readonly claims: readonly ClaimAnswer[]
  readonly degraded: boolean
  /** True when the store has heeded the request's `dryRun`. */
  readonly dryRun?: boolean | undefined
  /** For `history`, oldest first. */
  readonly totals?: readonly Total[]
  /** @internal The time at which a shared store decided, by its own clock. The proxy logs it, for replay to go by. */
  decidedAt?: number
}

export interface Ban {
  key: string
  /** `Infinity` for a permanent ban. */
  remainingMs: number
}

/** A shared store's change of health. `store` names it and holds no password. */
export type StoreEvent =
  { type: 'store-down'; store: string; error: Error } | { type: 'store-up'; store: string; downMs: number }

/** Where counts and bans live. */
export interface Store {
  /** True when other processes see the same counts, so that a limiter needs a stable name. */
  readonly shared: boolean
  /** True when it carries out `settle` and `history`, a claim's `terms` and a meter's `history`. */
  readonly settles?: boolean
  /** Where overrides, range bans and the audit log are kept. `fleet` needs it. */
  readonly documents?: Documents | undefined
  /**
   * Decides a batch in order, each request atomically. A store that fails answers `take`, `try` and `peek`
   * by the budgets' `onStoreFailure` and `refund` and `renew` with `ok: false`. It keeps a `settle` for later.
   * Only the rest may reject.
   */
  decide(requests: readonly StoreRequest[]): Awaitable<StoreAnswer[]>
  /** The running bans of one budget. */
  bans(name: string, now: number | undefined): Awaitable<Ban[]>
  /** Forgets every count and ban of one budget. */
  clear(name: string): Awaitable<void>
  /** The keys that have a count or a history under one budget, some at a time. A key may come twice. */
  keys?(name: string): AsyncIterable<readonly string[]>
  /** Calls `listener` once when an outage begins and once when it ends. Returns a function that stops that. */
  watch?(listener: (event: StoreEvent) => void): () => void
  /** Sends the store's warnings to `warn`, in place of the console or an earlier listener. A gate calls it. */
  warnTo?(warn: (code: string, message: string) => void): void
  /** Writes the usage that an outage has left in this process, within a bounded time, and warns of any that it cannot. */
  flush?(): Awaitable<void>
  /** @internal Whether `flush` has anything to do. */
  hasUnwritten?(): boolean
  /** Flushes, and lets go of connections and files that the store opened itself. */
  close?(): Awaitable<void>
}

export function banSpaceOf(name: string): string {
  return `ban:${name}`
}

export function nameOfSpace(space: string): string {
  return space.slice(space.indexOf(':') + 1)
}

export function createClaim(
  budget: Budget,
  key: string,
  cost: number,
  meters: readonly Meter[],
  terms?: Terms,
): Claim {
  return { budget, key, cost, meters, marks: undefined, degraded: false, terms }
}
