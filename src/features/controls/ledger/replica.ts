import { newRevision, type StoredDocument } from '../../../limits/documents.ts'
import type { AuditEntry } from '../audit-entry.ts'
import type { Control } from '../control.ts'
import type { Controls } from '../controls.ts'
import { Tables } from '../tables.ts'
import {
  decode,
  emptyHead,
  encode,
  endOfLog,
  HEAD,
  type Head,
  type LogPlace,
  logIds,
  partIds,
} from './format.ts'
import { copyOf, type Shelf } from './shelf.ts'

const RECENT_WRITES = 16

/** A point in a history of the controls. */
export type Position = Pick<Head, 'epoch' | 'writes'>

/** False after the store has gone back in time, as it does when a replica that lagged takes over. */
function continues(earlier: Head, head: Head): boolean {
  const distance = head.writes - earlier.writes
  if (head.epoch !== earlier.epoch || distance < 0) return false
  return distance >= head.recent.length || head.recent.at(-1 - distance) === earlier.recent.at(-1)
}

const restores = ({ restored }: Head, lost: Position): boolean =>
  restored.some(([epoch, writes]) => epoch === lost.epoch && writes >= lost.writes)

/** Keeps the tables of this process equal to the store's controls. What cannot be read removes nothing from them. */
export class Replica {
  /** The head that the tables stand at. Nothing while the store has never had one. */
  head: Head | undefined
  /** False while some of the stored controls could not be read. */
  isComplete = true
  /** Set while the tables hold controls that the store has lost. */
  lost: Position | undefined
  /** Whether a gate decides by the tables. Otherwise they are no more than a cache, and nothing to restore from. */
  isFollowed = false
  #revision: string | undefined
  #hasLooked = false
  readonly #controls: Controls
  readonly #shelf: Shelf
  readonly #report: (problem: string) => void

  constructor(controls: Controls, shelf: Shelf, report: (problem: string) => void) {
    this.#controls = controls
    this.#shelf = shelf
    this.#report = report
  }

  /** Takes in every change that was written before this call. */
  async catchUp(): Promise<void> {
    if ((await this.#shelf.documents.revisionOf(HEAD)) === this.#revision && this.#hasLooked) return
    while (!(await this.#follow()));
    this.#hasLooked = true
  }

  /** Writes a successor to `head`, or gives false if another server has done so first. */
  async write(next: Head, controls: Iterable<Control> = []): Promise<boolean> {
    const written = await this.#swap(next, this.#revision)
    if (!written) return false
    for (const control of controls) this.#controls.apply(control)
    this.#standAt(written)
    return true
  }

  #standAt(head: Head, revision = head.recent.at(-1)): void {
    this.head = head
    this.#revision = revision
  }

  async #swap(next: Head, replaced: string | undefined): Promise<Head | undefined> {
    const { documents } = this.#shelf
    const revision = newRevision()
    const head = {
      ...next,
      writes: next.writes + 1,
      recent: [...next.recent, revision].slice(-RECENT_WRITES),
    }
    const text = encode(head)
    if (!(await documents.write({ id: HEAD, revision, text, ifRevision: replaced ?? null }))) {
      // A driver that lost the reply sends the write again, which then loses to itself.
      const [stored] = await documents.read([HEAD])
      return stored && decode<Head>(stored.text)?.recent.includes(revision) ? head : undefined
    }
    // The change has been made, whatever becomes of its copy.
    await documents.write({ id: copyOf(HEAD), revision, text }).catch(() => {})
    return head
  }

  /** False when the head has changed meanwhile, and must be read again. */
  async #follow(): Promise<boolean> {
    const [stored] = await this.#shelf.documents.read([HEAD])
    const head = stored && decode<Head>(stored.text)
    if (!stored || !head) return this.#replaceHead(stored)
    const earlier = this.head
    const isSuccessor = earlier !== undefined && continues(earlier, head)
    const readsOn = isSuccessor && earlier.log.next >= head.log.first && !this.#needsSnapshot(earlier, head)
    const { snapshot } = head
    const news: Control[][] = []
    const tables = new Tables()
    let unread = 0
    for await (const page of readsOn ? this.#logFrom(head, endOfLog(earlier)) : this.#whole(head)) {
      if (!page) unread++
      else if (readsOn) news.push(page)
      else for (const control of page) tables.apply(control)
    }
    if (unread > 0) {
      // A new snapshot removes the documents that it replaces.
      const [latest] = await this.#shelf.documents.read([HEAD])
      if (latest && decode<Head>(latest.text)?.snapshot?.id !== snapshot?.id) return false
      this.#report(`${unread} of the records that hold the controls cannot be read.`)
    }
    // Where a runtime has given up waiting for this call, a later one has overtaken it.
    if (this.head !== earlier) return false

    if (readsOn) for (const control of news.flat()) this.#controls.apply(control)
    else {
      if (earlier && !isSuccessor && this.isFollowed) this.#noteLoss(earlier, head)
      if (this.lost && restores(head, this.lost)) this.lost = undefined
      if (unread > 0 || this.lost) this.#keepKnown(tables)
      this.#controls.replace(tables)
    }
    this.isComplete = unread === 0 && (this.isComplete || !readsOn)
    this.#standAt(head, stored.revision)
    return true
  }

  /** Page by page, with nothing for one that is lost. */
  async *#logFrom(head: Head, { page, entry }: LogPlace): AsyncGenerator<Control[] | undefined> {
    let skipped = entry
    for await (const controls of this.#shelf.read<Control[]>(logIds(head, page, head.log.next))) {
      yield controls?.slice(skipped)
      skipped = 0
    }
    yield head.log.tail.slice(skipped)
  }

  async *#whole(head: Head): AsyncGenerator<Control[] | undefined> {
    const { snapshot } = head
    if (snapshot) yield* this.#shelf.read<Control[]>(partIds(snapshot.id, 0, snapshot.parts))
    yield* this.#logFrom(head, snapshot?.from ?? { page: 0, entry: 0 })
  }

  /** A snapshot mostly repeats the log. It is news to a server that lacks something, and where it restores controls. */
  #needsSnapshot(earlier: Head, head: Head): boolean {
    if (head.snapshot?.id === earlier.snapshot?.id) return false
    return !this.isComplete || this.lost !== undefined || `${head.restored}` !== `${earlier.restored}`
  }

  #noteLoss({ epoch, writes }: Head, head: Head): void {
    this.lost ??= { epoch, writes }
    if (!restores(head, this.lost)) this.#report('The store has lost controls that this server knows.')
  }

  #keepKnown(tables: Tables): void {
    for (const known of this.#controls.tables.all()) {
      const read = tables.get(known.kind, known.limit, known.key)
      if (!read || read.setAt < known.setAt) tables.apply(known)
    }
  }

  /** For a head that is damaged or absent. Its copy takes its place, or else an empty one. */
  async #replaceHead(damaged: StoredDocument | undefined): Promise<boolean> {
    const [stored] = await this.#shelf.documents.read([copyOf(HEAD)])
    const copy = stored && decode<Head>(stored.text)
    if (!damaged && !stored && !(this.head && this.isFollowed)) {
      if (this.head) this.#controls.replace(new Tables())
      this.head = this.#revision = undefined
      return true
    }
    const reason = `The record that heads the controls was ${damaged ? 'damaged' : 'missing'}, and ${
      copy ? 'its copy has taken its place' : 'so was its copy'
    }.`
    const head = copy ?? emptyHead()
    const audit = (copy ?? this.head ?? head).audit
    const entry: AuditEntry = {
      time: this.#controls.now(undefined),
      action: 'repair',
      actor: 'headgate',
      reason,
    }
    if (await this.#swap({ ...head, audit: { ...audit, tail: [...audit.tail, entry] } }, damaged?.revision))
      this.#report(reason)
    return false
  }
}
