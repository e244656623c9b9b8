import type { AuditEntry } from '../audit-entry.ts'
import { type Control, type ControlKind, MAX_CONTROLS } from '../control.ts'
import type { Tables } from '../tables.ts'

/** With the tails that the head already holds, this keeps it within a document's size. */
const MAX_CHARACTERS = 50_000

const nameOf = (kind: ControlKind, limit: string, key: string): string => `${kind} ${limit} ${key}`

/** The changes of one write. Each sees the current controls, and the changes before it. */
export class Draft {
  readonly controls: Map<string, Control> = new Map()
  readonly entries: AuditEntry[] = []
  readonly untold: AuditEntry[] = []
  readonly #tables: Tables
  readonly #added = new Map<ControlKind, number>()
  #characters = 0

  constructor(tables: Tables) {
    this.#tables = tables
  }

  get isEmpty(): boolean {
    return this.#characters === 0
  }

  get isFull(): boolean {
    return this.#characters >= MAX_CHARACTERS
  }

  /** The control of that name, unless it has ended by `now`. */
  get(kind: ControlKind, limit: string, key: string, now: number): Control | undefined {
    const control = this.controls.get(nameOf(kind, limit, key)) ?? this.#tables.get(kind, limit, key)
    return control && control.until > Math.max(now, 0) ? control : undefined
  }

  /** False when the control is new and its kind is at its bound. */
  set(control: Control): boolean {
    const { kind, limit, key, setAt, until } = control
    const added = this.#added.get(kind) ?? 0
    if (until !== 0 && !this.get(kind, limit, key, setAt)) {
      const isFull = (): boolean => this.#tables.count(kind) + added >= MAX_CONTROLS
      if (isFull()) this.#tables.prune(setAt)
      if (isFull()) return false
      this.#added.set(kind, added + 1)
    }
    this.controls.set(nameOf(kind, limit, key), control)
    this.#characters += JSON.stringify(control).length
    return true
  }

  /** `isUntold` leaves its event to a server of the fleet. */
  audit(entry: AuditEntry, isUntold = false): void {
    this.entries.push(entry)
    if (isUntold) this.untold.push(entry)
    this.#characters += JSON.stringify(entry).length
  }
}
