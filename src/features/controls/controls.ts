import { type Clock, readClock } from '../../base/clock.ts'
import type { Store } from '../../limits/store.ts'
import type { Control, ControlKind } from './control.ts'
import type { Ledger } from './ledger/ledger.ts'
import { Tables } from './tables.ts'

/** What operators have set on one store, as this process knows it. A request reads nothing else. */
export class Controls {
  readonly store: Store
  tables: Tables = new Tables()
  /** Goes up when a kind of control first appears, so that pipelines take on its step. */
  version = 0
  /** How far the store's clock is ahead of this server's. */
  skewMs = 0
  /** The paths of the dashboards that are mounted in this process, which maintenance leaves open. */
  readonly dashboards: Set<string> = new Set()
  ledger: Promise<Ledger> | undefined
  /** Called after each change that this process has written. The change's caller waits for it. */
  onChange: (() => unknown) | undefined
  readonly #kinds = new Set<ControlKind>()

  constructor(store: Store) {
    this.store = store
  }

  hasHad(kind: ControlKind): boolean {
    return this.#kinds.has(kind)
  }

  /** The time by which controls end. */
  now(clock: Clock | undefined): number {
    return readClock(clock) ?? Date.now() + this.skewMs
  }

  /** The control of that name, unless it has ended. */
  running(kind: ControlKind, limit: string, key: string, clock: Clock | undefined): Control | undefined {
    const control = this.tables.get(kind, limit, key)
    return control && control.until > this.now(clock) ? control : undefined
  }

  apply(control: Control): void {
    this.tables.apply(control)
    this.version = this.#kinds.add(control.kind).size
  }

  replace(tables: Tables): void {
    this.tables = tables
    for (const kind of ['override', 'range', 'maintenance'] as const)
      if (tables[kind].size > 0) this.version = this.#kinds.add(kind).size
  }
}

/** Registered, since each bundle of an app has its own copy of this module, and they may share a store. */
const KNOWN: unique symbol = Symbol.for('headgate.controls.1')

function known(): WeakMap<Store, Controls> {
  const holder = globalThis as { [KNOWN]?: WeakMap<Store, Controls> }
  holder[KNOWN] ??= new WeakMap()
  return holder[KNOWN]
}

/** They belong to the store, and so outlive a reload as its counts do. */
export function controlsOf(store: Store): Controls {
  const controls = known().get(store) ?? new Controls(store)
  known().set(store, controls)
  return controls
}

/** Makes the gates on a stand-in for a store read that store's controls. */
export function lendControls(standIn: Store, controls: Controls): void {
  known().set(standIn, controls)
}

/** The code that reads and writes controls is loaded on first use. */
export function ledgerOf(controls: Controls): Promise<Ledger> {
  controls.ledger ??= import('./ledger/ledger.ts').then(({ Ledger }) => new Ledger(controls))
  return controls.ledger
}
