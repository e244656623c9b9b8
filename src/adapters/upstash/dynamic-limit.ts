import { FOREVER } from '../../base/duration.ts'
import { setWithinBound } from '../../features/controls/changes.ts'
import { type Control, EVERY_KEY, removalOf } from '../../features/controls/control.ts'
import { type Controls, controlsOf, ledgerOf } from '../../features/controls/controls.ts'
import { Follower } from '../../features/controls/ledger/follower.ts'
import type { Ledger } from '../../features/controls/ledger/ledger.ts'
import type { Place } from './counter.ts'

/** One for each store, however many instances count on it. */
const followers = new WeakMap<Controls, Follower>()

/** Keeps the ledger short, and restores what the store has lost. What fails is tried again after the next read. */
const tidy = (ledger: Ledger): Promise<void> => ledger.tidy(ledger.controls.now(undefined)).catch(() => {})

function sizeOf(override: Control | undefined): number | undefined {
  return typeof override?.size === 'number' ? override.size : undefined
}

/** The dynamic limit of a prefix: an override for every key, kept and audited as a gate's overrides are. */
export class DynamicLimit {
  readonly #controls: Controls
  readonly #name: string
  #loading: boolean

  constructor({ store, name }: Place) {
    this.#controls = controlsOf(store)
    this.#name = name
    this.#loading = store.shared
  }

  /** As this process last heard. */
  get size(): number | undefined {
    return sizeOf(this.#controls.running('override', this.#name, EVERY_KEY, undefined))
  }

  /** Waits for the first read, so that a new process does not begin on the wrong size. It does not wait for a store that is down. */
  async load(): Promise<void> {
    if (!this.#loading) return
    const ledger = await ledgerOf(this.#controls)
    const follower = followers.get(this.#controls) ?? new Follower(ledger, () => tidy(ledger))
    followers.set(this.#controls, follower)
    await follower.attend(undefined)
    this.#loading = false
  }

  /** Asks the store if that is due. Once the result has resolved, `size` is under 2 s old or the store is down. */
  check(): Promise<void> | undefined {
    return followers.get(this.#controls)?.attend(undefined)
  }

  async read(): Promise<number | undefined> {
    await (await ledgerOf(this.#controls)).refresh()
    return this.size
  }

  async write(size: number | undefined): Promise<void> {
    const controls = this.#controls
    const ledger = await ledgerOf(controls)
    const subject = { key: EVERY_KEY, limit: this.#name }
    await ledger.commit((draft) => {
      const time = controls.now(undefined)
      const old = draft.get('override', subject.limit, subject.key, time)
      // An app that sets its limit at every start would otherwise fill the audit log.
      if (sizeOf(old) === size && (old?.until ?? FOREVER) === FOREVER) return
      const control: Control = { kind: 'override', ...subject, size, setAt: time, until: FOREVER }
      setWithinBound(draft, size === undefined ? removalOf(control) : control)
      const change =
        size === undefined
          ? ({ action: 'clear-override' } as const)
          : ({ action: 'override', size, durationMs: FOREVER } as const)
      draft.audit({ time, ...subject, ...change, actor: 'setDynamicLimit' }, controls.store.shared)
    })
    await tidy(ledger)
  }
}
