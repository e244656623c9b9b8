import { type Clock, readClock } from '../../base/clock.ts'
import { FOREVER } from '../../base/duration.ts'
import { GATE_BANS } from '../../core/store-calls.ts'
import { type Control, endOf, MAX_CONTROLS, removalOf, WHOLE_SITE } from '../controls/control.ts'
import { listAddress } from '../controls/known-bans.ts'
import type { Draft } from '../controls/ledger/draft.ts'
import type { Head } from '../controls/ledger/format.ts'
import type { Ledger } from '../controls/ledger/ledger.ts'

/** A server of an earlier release, or without `fleet`, may ban an address and tell nobody. */
const RELIST_MS = 300_000
const RETRY_MS = 60_000
/** After this long without a listing, the list is no longer trusted to be whole. */
const TRUSTED_MS = 3 * RELIST_MS
/** A ban's end, worked out from the time left, is this far off at most. */
const SLACK_MS = 1000
/** Past this many unwritten addresses, a ban waits for the next listing to reach the other servers. */
const MAX_UNWRITTEN = 10_000

/** Keeps the fleet's list of banned addresses in step with the bans that the store holds. */
export class BanList {
  /** Settles when the latest address has been written, or has failed to be. */
  written: Promise<void> = Promise.resolve()
  readonly #ledger: Ledger
  readonly #clock: () => Clock | undefined
  #unwritten = 0

  constructor(ledger: Ledger, clock: () => Clock | undefined) {
    this.#ledger = ledger
    this.#clock = clock
  }

  get isListed(): boolean {
    return this.#ageOf(this.#ledger.replica.head?.bansListedAt) < TRUSTED_MS
  }

  add(address: string, banMs: number): Promise<void> | undefined {
    const { controls } = this.#ledger
    const control = this.#newControl(address, banMs)
    if (!control) return undefined
    if (controls.tables.count('address') < MAX_CONTROLS) controls.apply(control)
    else if (controls.running('overflow', WHOLE_SITE, '', this.#clock())) return undefined
    return this.#write((draft) => listAddress(draft, control))
  }

  remove(listed: Control): Promise<void> | undefined {
    const { controls } = this.#ledger
    if (controls.tables.get('address', WHOLE_SITE, listed.key) !== listed) return undefined
    controls.apply(removalOf(listed))
    return this.#write((draft) => {
      // The address may have been banned again meanwhile.
      if ((draft.get('address', WHOLE_SITE, listed.key, 0)?.setAt ?? 0) <= listed.setAt)
        draft.set(removalOf(listed))
    })
  }

  /** Lists the store's bans if that is due, and this server is the first to see that it is. */
  async reconcile(): Promise<void> {
    const ledger = this.#ledger
    const isDue = (head?: Head): boolean =>
      this.#ageOf(head?.bansListedAt) >= RELIST_MS && this.#ageOf(head?.listingBeganAt) >= RETRY_MS
    if (!isDue(ledger.replica.head)) return
    const listingBeganAt = ledger.controls.now(undefined)
    if (!(await ledger.edit((head) => (isDue(head) ? { ...head, listingBeganAt } : undefined)))) return
    const bans = await ledger.controls.store.bans(GATE_BANS.name, readClock(this.#clock()))
    const missing = bans.flatMap(({ key, remainingMs }) => this.#newControl(key, remainingMs) ?? [])
    // One more than fit is enough to show that not all do.
    const some = missing.slice(0, MAX_CONTROLS + 1)
    await Promise.all(some.map((control) => ledger.commit((draft) => listAddress(draft, control))))
    await ledger.edit((head) => ({ ...head, bansListedAt: listingBeganAt }))
  }

  #ageOf(time: number | undefined): number {
    return time === undefined ? Infinity : Math.abs(this.#ledger.controls.now(undefined) - time)
  }

  /** Nothing where the list already has the address for that long. */
  #newControl(key: string, banMs: number): Control | undefined {
    const { controls } = this.#ledger
    const setAt = controls.now(this.#clock())
    const until = endOf(setAt, Math.min(banMs, FOREVER))
    const known = controls.tables.get('address', WHOLE_SITE, key)
    if (known && known.until > setAt && known.until >= until - SLACK_MS) return undefined
    return { kind: 'address', limit: WHOLE_SITE, key, setAt, until }
  }

  #write(make: (draft: Draft) => void): Promise<void> | undefined {
    if (this.#unwritten >= MAX_UNWRITTEN) return undefined
    this.#unwritten++
    const done = (): void => void this.#unwritten--
    this.written = this.#ledger.commit(make).then(done, done)
    return this.written
  }
}
