import type { Meter } from '../../../limits/algorithms/algorithm.ts'
import type { Budget, Claim } from '../../../limits/store.ts'
import type { Result } from './lost-replies.ts'

/** What the store lacks in one window of one meter. Below zero, the store has that much too much. */
export interface Amount {
  /** Names the meter and the window. */
  readonly id: string
  readonly meter: Meter
  readonly units: number
  /** The latest time at which the work was done. */
  readonly at: number
  /** From when it would change nothing in the store. */
  readonly endsAt: number
  /** The store's mark for the window, where that is known beforehand. */
  readonly mark: number | undefined
  /** Whether it holds an estimate, of which some may be taken back after it has been written. */
  readonly isEstimate: boolean
}

/** One request that is to reach the store. */
export interface Write {
  readonly operation: 'settle' | 'try'
  readonly claim: Claim
  /** How much usage depends on it. */
  readonly units: number
  /** From when it is not worth sending. It is then done as if the store had refused it. */
  readonly endsAt?: number
  /** Set on a write that the store has had already and that is sent again on a chance. Nothing waits for it. */
  repeatAt?: number
  isSent?: boolean
  done(result: Result): void
}

/** All that this process has yet to write of one key under one budget. */
export class KeyBacklog {
  budget: Budget
  readonly key: string
  readonly amounts: Map<string, Amount> = new Map()
  /** The requests with a note, which cannot be added up. */
  notes: Map<string, Write> | undefined
  /** The requests whose result is awaited, and their units. */
  awaited = 0
  awaitedUnits = 0
  failures = 0
  restsUntil = 0

  constructor(budget: Budget, key: string) {
    this.budget = budget
    this.key = key
  }

  get isEmpty(): boolean {
    return this.awaited === 0 && this.amounts.size === 0 && !this.notes?.size
  }

  /** Whether the store has all of the key's usage. */
  get isWritten(): boolean {
    if (this.awaited > 0 || this.amounts.size > 0) return false
    for (const { repeatAt } of this.notes?.values() ?? []) if (repeatAt === undefined) return false
    return true
  }

  /** Each meter counts the same usage, so the one that lacks most stands for all. */
  get units(): number {
    const bySpace = new Map<string, number>()
    for (const { meter, units } of this.amounts.values())
      bySpace.set(meter.space, (bySpace.get(meter.space) ?? 0) + Math.abs(units))
    let units = this.awaitedUnits + Math.max(0, ...bySpace.values())
    for (const write of this.notes?.values() ?? [])
      if (!write.isSent && write.repeatAt === undefined) units += write.units
    return units
  }
}
