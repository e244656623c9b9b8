import type { Meter } from './algorithms/algorithm.ts'
import { Cells } from './algorithms/cells.ts'
import type { State } from './algorithms/state.ts'

/** The states that a request may touch, at hand and held against other writers while it is applied. */
export interface Records {
  get(space: string, key: string, now: number): State | undefined
  /** `meter` is absent for a ban, and a stand-in for a history or notes. */
  set(space: string, key: string, state: State, now: number, meter?: Meter): void
  delete(space: string, key: string): void
}

/** Records whose counts an algorithm can change where they lie. */
export interface OpenRecords extends Records {
  /** The cells are empty for a new key, and good until the next call on these records. */
  open(meter: Meter, key: string, now: number): Cells
  /** Keeps the changes to the cells that were opened last. */
  save(meter: Meter, key: string, state: Cells, now: number): void
}

/** Reads through `get`, and drops every write. */
export function readOnlyRecords(get: Records['get']): Records {
  return { get, set() {}, delete() {} }
}

const workspace = /* @__PURE__ */ new Cells()

/** Opens a count as a copy, and saves it as a new array. */
export class CopiedRecords implements OpenRecords {
  readonly #records: Records

  constructor(records: Records) {
    this.#records = records
  }

  get(space: string, key: string, now: number): State | undefined {
    return this.#records.get(space, key, now)
  }

  set(space: string, key: string, state: State, now: number): void {
    this.#records.set(space, key, state, now)
  }

  delete(space: string, key: string): void {
    this.#records.delete(space, key)
  }

  open({ space }: Meter, key: string, now: number): Cells {
    return workspace.load(this.get(space, key, now))
  }

  save(meter: Meter, key: string, state: Cells, now: number): void {
    this.#records.set(meter.space, key, state.toState(), now, meter)
  }
}
