import type { Period } from '../calendar.ts'
import type { Decision } from '../decision.ts'
import type { Cells } from './cells.ts'

export type AlgorithmName =
  'sliding-log' | 'sliding-window' | 'fixed-window' | 'token-bucket' | 'leaky-bucket' | 'concurrency'

/** One limit with every option resolved. */
export interface Meter {
  /** Names the counts in a store. It holds the algorithm and window but not the size, so a new size keeps them. */
  readonly space: string
  readonly algorithm: Algorithm
  readonly limit: number
  readonly windowMs: number
  /** The greatest cost that can ever pass, or -1 when nothing does. */
  readonly maxCost: number
  /** Sliding log: entry times round up to a multiple of this, which may be fractional. */
  readonly resolutionMs: number
  /** Calendar quotas: the end of the period that holds a time. */
  readonly periodEnd: ((now: number) => number) | undefined
  /** Calendar quotas with `history` or `anchor`: where each period's total is kept, beside the count. */
  readonly history?: History | undefined
  /** It never refuses, and its sizes are the greatest that a store can hold. */
  readonly unlimited?: boolean
  /** @internal Token bucket: it refills at whole intervals, and a refund may overfill it. A store may ignore this. */
  readonly stepwise?: boolean
}

export interface History {
  readonly space: string
  /** How long a total is kept after its period has ended. */
  readonly keepMs: number
  readonly periodAt: (time: number) => Period
}

/** A pure step: it reads no clock and touches nothing but the state that it is handed. */
export interface Algorithm {
  readonly name: AlgorithmName
  /** @internal Decides a request. It changes `state` only when `charge` is set, the request passes and it has a cost. */
  step(state: Cells, meter: Meter, now: number, cost: number, charge: boolean): Decision
  /** @internal Identifies the charge that `step` has just made, for `refund` and `renew`. */
  mark(state: Cells): number
  /** @internal Takes a charge back out of a state that has not expired. False when it no longer counts anyway. */
  refund(state: Cells, meter: Meter, now: number, cost: number, mark: number): boolean
  /** @internal Holds a lease for another window. */
  renew?(state: Cells, meter: Meter, now: number, mark: number): boolean
}

/** The mark of an algorithm whose charges are told apart by when they expire. */
export const markByExpiry = (state: Cells): number => state.expiry()
