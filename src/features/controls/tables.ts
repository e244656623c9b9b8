import type { Control, ControlKind } from './control.ts'
import { RangeTable } from './range-table.ts'

type ByKey = Map<string, Control>

/** Controls by kind, limit and key. One that has ended stays until `prune`. */
export class Tables {
  readonly override: Map<string, ByKey> = new Map()
  readonly range: Map<string, RangeTable> = new Map()
  readonly address: Map<string, ByKey> = new Map()
  readonly maintenance: Map<string, ByKey> = new Map()
  readonly overflow: Map<string, ByKey> = new Map()
  /** No control ends before this. */
  #soonest = Infinity

  get(kind: ControlKind, limit: string, key: string): Control | undefined {
    return this[kind].get(limit)?.get(key)
  }

  count(kind: ControlKind): number {
    let count = 0
    for (const table of this[kind].values()) count += table.size
    return count
  }

  /** Sets or removes a control. Applying a stretch of the log again changes nothing. */
  apply(control: Control): void {
    const { kind, limit, key, until } = control
    const tables: Map<string, ByKey> = this[kind]
    const table = tables.get(limit) ?? (kind === 'range' ? new RangeTable() : new Map())
    if (until === 0) table.delete(key)
    else {
      table.set(key, control)
      this.#soonest = Math.min(this.#soonest, until)
    }
    if (table.size > 0) tables.set(limit, table)
    else tables.delete(limit)
  }

  *of(...kinds: ControlKind[]): Generator<Control> {
    for (const kind of kinds) for (const table of this[kind].values()) yield* table.values()
  }

  all(): Generator<Control> {
    return this.of('maintenance', 'overflow', 'range', 'address', 'override')
  }

  prune(now: number): void {
    if (now < this.#soonest) return
    this.#soonest = Infinity
    for (const control of this.all()) {
      if (control.until <= now) this.apply({ ...control, until: 0 })
      else this.#soonest = Math.min(this.#soonest, control.until)
    }
  }
}
