import { isLive, type Meter, type State } from '../algorithms/algorithm.ts'
import { bannedMs } from '../ban.ts'
import { Nursery, SLOT_CELLS } from './nursery.ts'
import { ShardedMap } from './sharded-map.ts'

/** A state, or its slot in the nursery until the key is seen again. */
export type Held = State | number

/** Keeps count of the keys in all of a store's tables. */
export interface Census {
  /** Called before a key is added; it may remove others to make room. */
  admit(table: Table, key: string, now: number): void
  depart(table: Table, keys: number): void
}

const SWEEP_STEP = 32
const SWEEP_REST_MS = 10_000

/** The states of one limit, or the bans of one budget. */
export class Table {
  readonly entries: ShardedMap<Held> = new ShardedMap()
  /** The smallest size that the limit has had, against which use is judged. Bans have none. */
  meter: Meter | undefined
  readonly #census: Census
  #nursery = new Nursery()
  /** A held state that was just handed out. It is changed in place, so `set` need not look for it again. */
  #lent: State | undefined
  #sweep: Iterator<[string, Held]> | undefined
  #sweepAt = Number.NEGATIVE_INFINITY

  constructor(census: Census, meter: Meter | undefined) {
    this.#census = census
    this.meter = meter
  }

  get(key: string, now: number): State | undefined {
    if (now >= this.#sweepAt) this.#sweepSome(now)
    const held = this.entries.get(key)
    return typeof held === 'number' ? this.#promote(key, held) : held
  }

  /** `get`, for a caller that will `set` what it changes. */
  lend(key: string, now: number): State | undefined {
    this.#lent = this.get(key, now)
    return this.#lent
  }

  add(key: string, state: State, now: number): void {
    this.#census.admit(this, key, now)
    this.entries.add(key, state.length <= SLOT_CELLS ? this.#nursery.put(state) : state)
  }

  set(key: string, state: State, now: number): void {
    if (state === this.#lent) return
    this.delete(key)
    this.add(key, state, now)
  }

  delete(key: string): void {
    const held = this.entries.get(key)
    if (held === undefined) return
    if (typeof held === 'number') this.#nursery.free(held)
    this.entries.delete(key)
    this.#census.depart(this, 1)
    this.#lent = undefined
  }

  clear(): void {
    this.#census.depart(this, this.entries.size)
    this.entries.clear()
    this.#nursery = new Nursery()
    this.#lent = undefined
  }

  stateOf(held: Held): State {
    return typeof held === 'number' ? this.#nursery.read(held) : held
  }

  /**
   * What dropping an entry would give away: 0 for nothing or a single unit, the share used below 1, then 1 for
   * a key that is spent and 2 for one that has come back since. Among bans, the time left.
   */
  worth(held: Held, now: number): number {
    const state = this.stateOf(held)
    const { meter } = this
    if (!meter) return bannedMs(state, now)
    const { remaining } = meter.algorithm.step(state, meter, now, 1, false)
    if (remaining === 0) return typeof held === 'number' ? 1 : 2
    return Math.max(0, meter.maxCost - remaining - 1) / meter.maxCost
  }

  #promote(key: string, slot: number): State {
    const state = this.#nursery.read(slot)
    this.#nursery.free(slot)
    this.entries.replace(key, state)
    return state
  }

  /** Requests do the cleaning, a few entries each, so that the store needs no timer and has no long pause. */
  #sweepSome(now: number): void {
    this.#sweep ??= this.entries[Symbol.iterator]()
    for (let step = 0; step < SWEEP_STEP; step++) {
      const { done, value } = this.#sweep.next()
      if (done) {
        this.#sweep = undefined
        this.#sweepAt = now + Math.max(SWEEP_REST_MS, (this.meter?.windowMs ?? 0) / 4)
        return
      }
      if (!isLive(this.stateOf(value[1]), now)) this.delete(value[0])
    }
  }
}
