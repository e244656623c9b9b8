import { readObject, readWhole } from '../../base/fields.ts'
import { type Warn, warnOnConsole } from '../../base/warn.ts'
import type { Meter } from '../algorithms/algorithm.ts'
import type { Cells } from '../algorithms/cells.ts'
import type { State } from '../algorithms/state.ts'
import { applyInPlace } from '../apply.ts'
import { bannedMs } from '../ban.ts'
import type { MeteredBudget } from '../budget.ts'
import type { Decision } from '../decision.ts'
import type { OpenRecords } from '../records.ts'
import { RefundHandle } from '../refund-handle.ts'
import {
  type Ban,
  banSpaceOf,
  createClaim,
  nameOfSpace,
  type Store,
  type StoreAnswer,
  type StoreRequest,
} from '../store.ts'
import { Eviction } from './eviction.ts'
import { Slab } from './slab.ts'
import { Table } from './table.ts'

export interface MemoryStoreOptions {
  /** The most counts and bans to hold, one for each key and limit. Default 1,000,000. */
  maxKeys?: number
}

/** Charges a key a cost of 1 or more, or gives nothing when a ban is or may become involved. */
export type Shortcut = (key: string, cost: number, now: number) => Decision | undefined

export class MemoryStore implements Store, OpenRecords {
  readonly shared = false
  readonly settles = true
  readonly #tables = new Map<string, Table>()
  readonly #slab = new Slab()
  readonly #eviction: Eviction
  #warn: Warn = warnOnConsole

  /** `advice` ends the warning that the store is full. Without it, as for a cache, there is no warning. */
  constructor(maxKeys = 1_000_000, advice?: string) {
    this.#eviction = new Eviction(maxKeys, () => {
      if (advice === undefined) return
      const full = `A memory store is full at ${maxKeys} keys, and drops the least used, whose counts start again.`
      this.#warn('MEMORY_STORE_FULL', `${full} ${advice}`)
    })
  }

  warnTo(warn: Warn): void {
    this.#warn = warn
  }

  decide(requests: readonly StoreRequest[]): StoreAnswer[] {
    const answers: StoreAnswer[] = new Array(requests.length)
    for (let at = 0; at < requests.length; at++) {
      answers[at] = applyInPlace(this, requests[at], requests[at].now ?? Date.now())
    }
    return answers
  }

  bans(name: string, now: number = Date.now()): Ban[] {
    const table = this.#tables.get(banSpaceOf(name))
    if (!table) return []
    const all = Array.from(table.entries, ([key, block]) => ({
      key,
      remainingMs: bannedMs(this.#slab.look(block).toState(), now),
    }))
    return all.filter(({ remainingMs }) => remainingMs > 0).sort((a, b) => (a.key < b.key ? -1 : 1))
  }

  clear(name: string): void {
    for (const [space, table] of this.#tables) {
      if (nameOfSpace(space) === name) table.clear()
    }
  }

  async *keys(name: string): AsyncIterable<string[]> {
    for (const [space, table] of [...this.#tables]) {
      if (table.meter && nameOfSpace(space) === name) yield Array.from(table.entries, ([key]) => key)
    }
  }

  /** How many keys a budget holds, those that have expired and await clean-up included. */
  countKeys({ meters }: MeteredBudget): number {
    return Math.max(...meters.map(({ space }) => this.#tables.get(space)?.entries.size ?? 0))
  }

  /** The same step as `decide` takes for a budget of one limit, with its tables looked up beforehand. */
  shortcut(budget: MeteredBudget): Shortcut {
    const { meters } = budget
    const [meter] = meters
    const { algorithm } = meter
    const counts = this.#table(meter.space, meter)
    const bans = this.#table(budget.banSpace, undefined)
    const bansOnRefusal = budget.banSteps.length > 0
    let pattern = createClaim(budget, '', 1, meters)
    return (key, cost, now) => {
      if (bans.entries.size > 0 && bans.open(key, now).length > 0) return undefined
      const state = counts.open(key, now)
      const decision = algorithm.step(state, meter, now, cost, true)
      if (!decision.allowed) return bansOnRefusal ? undefined : decision
      if (pattern.cost !== cost) pattern = createClaim(budget, '', cost, meters)
      new RefundHandle(decision, pattern, key, algorithm.mark(state))
      if (state.resized) counts.save(key, state, now)
      return decision
    }
  }

  get(space: string, key: string, now: number): State | undefined {
    const table = this.#tables.get(space)
    const state = table?.entries.size ? table.open(key, now) : undefined
    return state?.length ? state.toState() : undefined
  }

  set(space: string, key: string, state: State, now: number, meter?: Meter): void {
    const table = this.#table(space, meter)
    table.save(key, table.open(key, now).load(state), now)
  }

  open({ space }: Meter, key: string, now: number): Cells {
    return this.#tables.get(space)?.open(key, now) ?? this.#slab.open(undefined)
  }

  save(meter: Meter, key: string, state: Cells, now: number): void {
    if (state.resized) this.#table(meter.space, meter).save(key, state, now)
  }

  delete(space: string, key: string): void {
    this.#tables.get(space)?.delete(key)
  }

  #table(space: string, meter: Meter | undefined): Table {
    let table = this.#tables.get(space)
    if (!table) {
      table = new Table(this.#slab, this.#eviction, meter)
      this.#tables.set(space, table)
    } else if (meter && table.meter && meter.maxCost > 0) {
      if (meter.maxCost < table.meter.maxCost || table.meter.maxCost <= 0) table.meter = meter
    }
    return table
  }
}

/** Counts in this process. It is bounded, sets no timer and never keeps the process alive. */
export function memoryStore(options: MemoryStoreOptions = {}): Store {
  const { maxKeys } = readObject(options, [], ['maxKeys'])
  return new MemoryStore(
    maxKeys === undefined ? undefined : readWhole(maxKeys, ['maxKeys'], 1),
    'Set store to memoryStore({ maxKeys }) with a larger number, or to a shared store.',
  )
}
