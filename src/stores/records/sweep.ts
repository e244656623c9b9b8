/** How many expired rows a sweep deletes, unless its own batch writes more than half as many. */
const SWEEP_ROWS = 1000
const REST_MS = 10_000

/** Tells a batch when to delete expired rows as well. Batches do the cleaning, so that there is no timer. */
export class SweepSchedule {
  #written = 0
  #dueAt = 0

  /** Due twice as often as the rows written could fill a sweep, so that cleaning outruns any flood of keys. */
  isDue(rows: number, now: number): boolean {
    this.#written += rows
    return this.#written >= SWEEP_ROWS / 2 || now >= this.#dueAt
  }

  /** How many rows the sweep may delete. */
  get size(): number {
    return Math.max(SWEEP_ROWS, 2 * this.#written)
  }

  swept(rows: number, now: number): void {
    this.#written = 0
    this.#dueAt = rows < SWEEP_ROWS ? now + REST_MS : 0
  }
}
