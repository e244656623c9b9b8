import type { Meter, State } from '../algorithms/algorithm.ts'
import { applyRequest, type Records } from '../apply.ts'
import { bannedMs } from '../ban.ts'
import type { MeteredBudget } from '../budget.ts'
import type { Decision } from '../decision.ts'
import { readObject, readWhole } from '../fields.ts'
import { Receipt } from '../receipt.ts'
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
import { Table } from './table.ts'

export interface MemoryStoreOptions {
  /** The most counts and bans to hold, one for each key and limit. Default 1,000,000. */
  maxKeys?: number
}

/** Charges a key a cost of 1 or more, or gives nothing when a ban is or may become involved. */
export type Shortcut = (key: string, cost: number, now: number) => Decision | undefined

export class MemoryStore implements Store, Records {
  readonly shared = false
  readonly #tables = new Map<string, Table>()
  readonly #eviction: Eviction

  constructor(maxKeys = 1_000_000) {
    this.#eviction = new Eviction(this.#tables, maxKeys)
  }

  decide(requests: readonly StoreRequest[]): StoreAnswer[] {
    return requests.map((request) => applyRequest(this, request, request.now ?? Date.now()))
  }

  bans(name: string, now: number = Date.now()): Ban[] {
    const table = this.#tables.get(banSpaceOf(name))
    if (!table) return []
    const all = Array.from(table.entries, ([key, held]) => ({
      key,
      remainingMs: bannedMs(table.stateOf(held), now),
    }))
    return all.filter(({ remainingMs }) => remainingMs > 0).sort((a, b) => (a.key < b.key ? -1 : 1))
  }

  clear(name: string): void {
    for (const [space, table] of this.#tables) {
      if (nameOfSpace(space) === name) table.clear()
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
      if (bans.entries.size > 0 && bans.get(key, now)) return undefined
      const held = counts.get(key, now)
      const state = held ?? []
      const decision = algorithm.step(state, meter, now, cost, true)
      if (!decision.allowed) return bansOnRefusal ? undefined : decision
      if (pattern.cost !== cost) pattern = createClaim(budget, '', cost, meters)
      new Receipt(decision, pattern, key, algorithm.mark(state))
      if (!held) counts.add(key, state, now)
      return decision
    }
  }

  get(space: string, key: string, now: number): State | undefined {
    const table = this.#tables.get(space)
    return table?.entries.size ? table.lend(key, now) : undefined
  }

  set(space: string, key: string, state: State, now: number, meter?: Meter): void {
    this.#table(space, meter).set(key, state, now)
  }

  delete(space: string, key: string): void {
    this.#tables.get(space)?.delete(key)
  }

  #table(space: string, meter: Meter | undefined): Table {
    let table = this.#tables.get(space)
    if (!table) {
      table = new Table(this.#eviction, meter)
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
  return new MemoryStore(maxKeys === undefined ? undefined : readWhole(maxKeys, ['maxKeys'], 1))
}
