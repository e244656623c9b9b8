import { HeadgateError } from '../../../base/errors.ts'
import { isolatesRequests } from '../../../base/runtime.ts'
import { sleep } from '../../../base/sleep.ts'
import { type Warn, warnOnConsole } from '../../../base/warn.ts'
import { within } from '../../../base/within.ts'
import { MemoryDocuments } from '../../../limits/memory/documents.ts'
import type { AuditEntry } from '../audit-entry.ts'
import type { Control } from '../control.ts'
import type { Controls } from '../controls.ts'
import { append, MAX_AUDIT_ENTRIES } from './append.ts'
import { Draft } from './draft.ts'
import { auditIds, emptyHead, type Head } from './format.ts'
import { Replica } from './replica.ts'
import { Shelf } from './shelf.ts'
import { askForSnapshot, takeSnapshot } from './snapshot.ts'

const LONGEST_CONTENTION_MS = 10_000
const LONGEST_PAUSE_MS = 200
const CLOCK_CHECK_MS = 300_000
/** Where work dies with the request that began it, the next in line waits no longer for it. */
const ORPHANED_MS = 5000
const MAX_WAITING = 250_000

interface Change {
  readonly make: (draft: Draft) => unknown
  readonly resolve: (result: never) => void
  readonly reject: (error: unknown) => void
}

/** Reads and writes the controls of one store. A change and its audit entry are one write. */
export class Ledger {
  readonly controls: Controls
  readonly shelf: Shelf
  readonly replica: Replica
  warn: Warn = warnOnConsole
  /** The last damage that was found, and when. */
  damage: { readonly problem: string; readonly time: number } | undefined
  /** Settles when the work that has been queued has. */
  #queue: Promise<unknown> = Promise.resolve()
  readonly #waiting: Change[] = []
  #writingSince: number | undefined
  #clockCheckedAt = -Infinity

  constructor(controls: Controls) {
    this.controls = controls
    this.shelf = new Shelf(controls.store.documents ?? new MemoryDocuments(), (id) =>
      this.#report(`The record ${id} was damaged or missing, and its copy has taken its place.`),
    )
    this.replica = new Replica(controls, this.shelf, (problem) => this.#report(problem))
  }

  /** Takes in every change that was written before this call. */
  refresh(): Promise<void> {
    return this.#inTurn(() => this.#catchUp())
  }

  /**
   * Writes what `make` adds to a draft, together with the other changes that are waiting. After a lost race `make` runs
   * again, on the newer controls. If it throws, it must not have added anything.
   */
  commit<T>(make: (draft: Draft) => T): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.#waiting.length >= MAX_WAITING)
        throw new HeadgateError('STORE_BUSY', 'Too many changes are waiting to be written.')
      this.#waiting.push({ make, resolve, reject })
      const isOrphaned = isolatesRequests() && Date.now() - (this.#writingSince ?? 0) > ORPHANED_MS
      if (this.#writingSince === undefined || isOrphaned) void this.#writeWaiting()
    })
  }

  /** Writes the head that `change` makes of the current one, if it makes one, and gives it. */
  edit(
    change: (head: Head) => Promise<Head | undefined> | Head | undefined,
    controlsOf: () => Iterable<Control> = () => [],
  ): Promise<Head | undefined> {
    return this.#inTurn(async () => {
      const giveUpAt = performance.now() + LONGEST_CONTENTION_MS
      for (let attempt = 0; performance.now() < giveUpAt; attempt++) {
        // A random pause keeps the losers of one race from meeting again in the next.
        if (attempt > 1) await sleep(Math.random() * Math.min(2 ** attempt, LONGEST_PAUSE_MS))
        await this.#catchUp()
        const next = await change(this.replica.head ?? emptyHead())
        if (!next) return undefined
        if (await this.replica.write(next, controlsOf())) return this.replica.head
      }
      throw new HeadgateError('STORE_BUSY', 'Other servers keep changing the controls first. Try again.')
    })
  }

  /** Writes a snapshot where the log has grown long or the store has lost something. Ended controls are left out. */
  async tidy(now: number): Promise<void> {
    await askForSnapshot(this)
    await takeSnapshot(this, now)
  }

  /** The audit log, newest first. */
  async *audit(): AsyncGenerator<AuditEntry> {
    await this.refresh()
    const { audit } = this.replica.head ?? emptyHead()
    yield* audit.tail.toReversed()
    let left = MAX_AUDIT_ENTRIES - audit.tail.length
    const ids = auditIds(audit, audit.first, audit.first + audit.sizes.length).reverse()
    for await (const page of this.shelf.read<AuditEntry[]>(ids)) {
      if (!page && left >= MAX_AUDIT_ENTRIES / 10) this.#report('A page of the audit log cannot be read.')
      yield* (page ?? []).reverse().slice(0, left)
      left -= page?.length ?? 0
      if (left <= 0) return
    }
  }

  #report(problem: string): void {
    this.damage = { problem, time: Date.now() }
    this.warn('CONTROLS_DAMAGED', `${problem} No ban that a running server knows is lifted.`)
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = (isolatesRequests() ? within(ORPHANED_MS, this.#queue) : this.#queue).then(work)
    this.#queue = result.catch(() => {})
    return result
  }

  async #catchUp(): Promise<void> {
    await this.replica.catchUp()
    const askedAt = Date.now()
    if (!this.controls.store.shared || Math.abs(askedAt - this.#clockCheckedAt) < CLOCK_CHECK_MS) return
    const storeNow = await this.shelf.documents.now()
    // Only what the round trip cannot explain is skew.
    this.controls.skewMs = storeNow - Math.min(Math.max(storeNow, askedAt), Date.now())
    this.#clockCheckedAt = askedAt
  }

  async #writeWaiting(): Promise<void> {
    while (this.#waiting.length > 0) {
      this.#writingSince = Date.now()
      let settlers: (() => void)[] = []
      let draft = new Draft(this.controls.tables)
      try {
        const written = await this.edit(
          (head) => {
            draft = new Draft(this.controls.tables)
            settlers = this.#fill(draft)
            return draft.isEmpty ? undefined : append(this.shelf, head, draft)
          },
          () => draft.controls.values(),
        )
        if (written && draft.controls.size > 0) await this.controls.onChange?.()
        this.#waiting.splice(0, settlers.length)
        for (const settle of settlers) settle()
      } catch (error) {
        for (const { reject } of this.#waiting.splice(0)) reject(error)
      }
    }
    this.#writingSince = undefined
  }

  #fill(draft: Draft): (() => void)[] {
    const settlers: (() => void)[] = []
    for (const { make, resolve, reject } of this.#waiting) {
      if (draft.isFull) break
      try {
        const result = make(draft)
        settlers.push(() => resolve(result as never))
      } catch (error) {
        settlers.push(() => reject(error))
      }
    }
    return settlers
  }
}
