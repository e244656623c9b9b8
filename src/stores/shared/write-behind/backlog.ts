import { FOREVER } from '../../../base/duration.ts'
import type { Claim, StoreRequest } from '../../../limits/store.ts'
import { type Amount, KeyBacklog, type Write } from './key-backlog.ts'
import type { Losses } from './losses.ts'

export const MAX_KEYS = 100_000
/** Amounts and notes, over all keys. */
const MAX_ENTRIES = 500_000
const SWEEP_EVERY_MS = 10_000

const idOf = ({ budget, key }: Pick<Claim, 'budget' | 'key'>): string => `${budget.name} ${key}`

/** Sets an entry of a map that forgets its oldest. */
export function setBounded<Value>(map: Map<string, Value>, id: string, value: Value): void {
  // A tenth goes at once, since finding the first entry gets slower with each one that was deleted before it.
  if (map.size >= MAX_KEYS && !map.has(id))
    for (const oldest of map.keys()) if (!map.delete(oldest) || map.size < 0.9 * MAX_KEYS) break
  map.set(id, value)
}

/** The usage that a store lacks, added up by key and window. What does not fit is dropped and counted. */
export class Backlog {
  readonly #keys = new Map<string, KeyBacklog>()
  /** The latest request of each budget, which is all that is known of its caller's clock. */
  readonly #clocks = new Map<string, Pick<StoreRequest, 'now' | 'systemClock'>>()
  /** The store's marks for estimates that it has, where they cannot be worked out. */
  readonly #marks = new Map<string, number>()
  readonly #losses: Losses
  #entries = 0
  #sweepAt = 0

  constructor(losses: Losses) {
    this.#losses = losses
  }

  get isEmpty(): boolean {
    return this.#keys.size === 0
  }

  get isWritten(): boolean {
    for (const { isWritten } of this.#keys.values()) if (!isWritten) return false
    return true
  }

  get keys(): Iterable<KeyBacklog> {
    return this.#keys.values()
  }

  find(claim: Claim): KeyBacklog | undefined {
    return this.#keys.get(idOf(claim))
  }

  /** With `isNew`, it also follows the clocks of budgets that have nothing here yet. */
  followClock({ claims, now, systemClock }: StoreRequest, isNew: boolean): void {
    for (const { budget } of claims)
      if (isNew || this.#clocks.has(budget.name)) this.#clocks.set(budget.name, { now, systemClock })
  }

  clockOf({ budget }: KeyBacklog): Pick<StoreRequest, 'now' | 'systemClock'> {
    const clock = this.#clocks.get(budget.name) ?? { now: undefined }
    return clock.systemClock ? { now: Date.now(), systemClock: true } : { now: clock.now }
  }

  /** Adds amounts that all stand for the same usage. False when they were dropped. */
  add(claim: Claim, amounts: readonly Amount[]): boolean {
    if (amounts.length === 0) return true
    const known = this.find(claim)
    const backlog = amounts.every(({ id }) => known?.amounts.has(id)) ? known : this.#withRoom(claim)
    if (backlog) this.restore(backlog, amounts)
    else this.#losses.add('USAGE_DROPPED', claim.budget.name, Math.abs(amounts[0].units))
    return backlog !== undefined
  }

  /** Adds amounts whatever the room, as for those of a write that failed. */
  restore(backlog: KeyBacklog, amounts: readonly Amount[]): void {
    for (const amount of amounts) {
      const known = backlog.amounts.get(amount.id)
      const units = Math.min(Math.max(amount.units + (known?.units ?? 0), -FOREVER), FOREVER)
      if (known) this.remove(backlog, known)
      if (units === 0) continue
      const latest = known && known.at > amount.at ? known : amount
      const isEstimate = amount.isEstimate || known?.isEstimate === true
      backlog.amounts.set(amount.id, { ...latest, units, isEstimate })
      this.#entries++
    }
  }

  remove(backlog: KeyBacklog, { id }: Amount): void {
    if (backlog.amounts.delete(id)) this.#entries--
  }

  addNote(id: string, write: Write): boolean {
    const backlog = this.#withRoom(write.claim)
    if (!backlog) {
      this.#losses.add('USAGE_DROPPED', write.claim.budget.name, write.units)
      return false
    }
    backlog.notes ??= new Map()
    if (!backlog.notes.has(id)) this.#entries++
    backlog.notes.set(id, write)
    return true
  }

  removeNote(claim: Claim, id: string): void {
    if (this.find(claim)?.notes?.delete(id)) this.#entries--
  }

  /** Notes that a result is awaited for a key, until the function that it returns is called. */
  hold(claim: Claim, units: number): (() => void) | undefined {
    const backlog = this.find(claim) ?? this.#withRoom(claim)
    if (!backlog) return undefined
    backlog.awaited++
    backlog.awaitedUnits += units
    return () => {
      backlog.awaited--
      backlog.awaitedUnits -= units
      this.tidy(backlog)
    }
  }

  rememberMark(key: string, { id, mark }: Amount, stored: number): void {
    if (stored > 0 && stored !== mark) setBounded(this.#marks, `${id} ${key}`, stored)
  }

  markOf(key: string, { id, mark, isEstimate }: Amount): number | undefined {
    return (isEstimate ? this.#marks.get(`${id} ${key}`) : undefined) ?? mark
  }

  /** Forgets the amounts and notes that would no longer change anything. */
  prune(backlog: KeyBacklog, now: number): void {
    for (const amount of backlog.amounts.values()) if (amount.endsAt <= now) this.remove(backlog, amount)
    for (const write of backlog.notes?.values() ?? [])
      if (!write.isSent && (write.endsAt ?? Infinity) <= now)
        write.done({ ok: false, claims: [], degraded: true })
  }

  tidy(backlog: KeyBacklog): void {
    if (backlog.isEmpty && this.#keys.get(idOf(backlog)) === backlog) this.#keys.delete(idOf(backlog))
    if (this.isEmpty) this.#clocks.clear()
  }

  /** Forgets one budget's usage, or all. */
  clear(name?: string): void {
    for (const backlog of this.#keys.values()) {
      if (name !== undefined && backlog.budget.name !== name) continue
      this.#entries -= backlog.amounts.size + (backlog.notes?.size ?? 0)
      backlog.amounts.clear()
      backlog.notes = undefined
      if (name === undefined) this.#keys.delete(idOf(backlog))
      this.tidy(backlog)
    }
  }

  /** Makes room in a backlog that is full, now and then. */
  sweep(): void {
    if ((this.#keys.size < MAX_KEYS && this.#entries < MAX_ENTRIES) || performance.now() < this.#sweepAt)
      return
    this.#sweepAt = performance.now() + SWEEP_EVERY_MS
    for (const backlog of this.#keys.values()) {
      this.prune(backlog, this.clockOf(backlog).now ?? Date.now())
      this.tidy(backlog)
    }
  }

  #withRoom(claim: Claim): KeyBacklog | undefined {
    let backlog = this.find(claim)
    if (this.#entries >= MAX_ENTRIES || (!backlog && this.#keys.size >= MAX_KEYS)) return undefined
    if (!backlog) {
      backlog = new KeyBacklog(claim.budget, claim.key)
      this.#keys.set(idOf(claim), backlog)
    }
    backlog.budget = claim.budget
    return backlog
  }
}
