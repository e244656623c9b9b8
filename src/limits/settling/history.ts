import { DAY_MS, FOREVER } from '../../base/duration.ts'
import type { History, Meter } from '../algorithms/algorithm.ts'
import type { Records } from '../records.ts'
import type { Total } from '../store.ts'
import { VALUABLE } from './side-record.ts'

// State: [from, to, used, size, from, to, used, size, ..., expiry], one group for each period, oldest first.
const WIDTH = 4

/** February, less a clock change. */
const SHORTEST_MONTH_MS = 28 * DAY_MS - 2 * 3_600_000

/** The totals of one key under one calendar quota. */
export class Totals {
  readonly all: Total[] = []
  readonly #records: Records
  readonly #meter: Meter
  readonly #history: History
  readonly #key: string
  readonly #now: number

  constructor(records: Records, meter: Meter, key: string, now: number) {
    this.#records = records
    this.#meter = meter
    this.#history = meter.history as History
    this.#key = key
    this.#now = now
    const state = records.get(this.#history.space, key, now) ?? []
    for (let at = 0; at + WIDTH < state.length; at += WIDTH) {
      const [from, to, used, size] = state.slice(at, at + WIDTH)
      if (to + this.#history.keepMs > now) this.all.push({ from, to, used, size })
    }
  }

  /**
   * The end of the period that holds `time`. After a change of anchor, a period starts where the last one ended, and
   * one that would be shorter than a month runs on to the anchor after, so that the change grants no second allowance.
   */
  endAt(time: number): number {
    const known = this.#holding(time)
    if (known) return known.to
    const { from, to, next } = this.#history.periodAt(time)
    const start = this.#endBefore(time)
    const end = start > from && to - start < SHORTEST_MONTH_MS ? next : to
    return Math.min(end, this.all.find((each) => each.from > time)?.from ?? end)
  }

  /**
   * Adds work done at `time` to the period that ends at `end`. No total is less than its window's `count`, which may
   * hold what was charged before history was kept.
   */
  add(time: number, end: number, cost: number, count: number): void {
    let total = this.#holding(end - 1)
    if (!total) {
      const from = Math.max(this.#history.periodAt(time).from, this.#endBefore(end - 1))
      total = { from, to: end, used: 0, size: 0 }
      this.all.push(total)
      this.all.sort((a, b) => a.to - b.to)
    }
    total.used = Math.min(Math.max(total.used + cost, count), FOREVER)
    total.size = this.#meter.limit
    this.#save()
  }

  /** Takes a charge back out of the period that ends at `end`, which may be over. */
  subtract(end: number, cost: number): boolean {
    const total = this.#holding(end - 1)
    if (!total) return false
    total.used = Math.max(0, total.used - cost)
    this.#save()
    return true
  }

  #holding(time: number): Total | undefined {
    return this.all.find(({ from, to }) => from <= time && time < to)
  }

  #endBefore(time: number): number {
    return this.all.findLast(({ to }) => to <= time)?.to ?? Number.NEGATIVE_INFINITY
  }

  #save(): void {
    const { space, keepMs } = this.#history
    const state = this.all.flatMap(({ from, to, used, size }) => [from, to, used, size])
    const expiry = (this.all.at(-1) as Total).to + keepMs
    if (expiry > this.#now) this.#records.set(space, this.#key, [...state, expiry], this.#now, VALUABLE)
  }
}
