import type { State } from '../algorithms/algorithm.ts'

export const SLOT_CELLS = 4
const PAGE_SLOTS = 256
const NONE = Number.NaN

/**
 * Packs the small states of keys seen once, which in a flood are nearly all keys, into 32 bytes each and
 * out of the garbage collector's sight.
 */
export class Nursery {
  #pages: Float64Array[] = []
  #opened = 0
  #used = 0
  /** Free slots form a list through their first cell. */
  #firstFree = -1

  put(state: State): number {
    const reused = this.#firstFree >= 0
    const slot = reused ? this.#firstFree : this.#opened++
    if (slot === this.#pages.length * PAGE_SLOTS) this.#pages.push(new Float64Array(PAGE_SLOTS * SLOT_CELLS))
    const page = this.#pageOf(slot)
    const start = startOf(slot)
    if (reused) this.#firstFree = page[start] | 0
    for (let cell = 0; cell < SLOT_CELLS; cell++)
      page[start + cell] = cell < state.length ? state[cell] : NONE
    this.#used++
    return slot
  }

  read(slot: number): State {
    const page = this.#pageOf(slot)
    const start = startOf(slot)
    // The spare cells let a log take two more entries before its array grows to several times the size.
    const state = [page[start], page[start + 1], page[start + 2], page[start + 3], NONE, NONE, NONE, NONE]
    while (Number.isNaN(state[state.length - 1])) state.pop()
    return state
  }

  free(slot: number): void {
    this.#pageOf(slot)[startOf(slot)] = this.#firstFree
    this.#firstFree = slot
    if (--this.#used > 0) return
    this.#pages.length = 1
    this.#opened = 0
    this.#firstFree = -1
  }

  #pageOf(slot: number): Float64Array {
    return this.#pages[(slot / PAGE_SLOTS) | 0]
  }
}

function startOf(slot: number): number {
  return (slot % PAGE_SLOTS) * SLOT_CELLS
}
