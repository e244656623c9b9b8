import { type Documents, newRevision } from '../../limits/documents.ts'
import { EventLog } from '../event-log.ts'
import { History } from '../history.ts'
import { byRange, RANGES, type Range, STEPS, startOf } from '../ranges.ts'
import { REPORTED } from '../recorder.ts'
import { readArchive } from './check.ts'
import { fitted } from './fit.ts'
import { type Archive, archiveId, FORMAT, KEEP_MS, type Roll } from './format.ts'
import type { Parcel } from './parcel.ts'

export type Trouble = 'damaged' | 'too-large'

interface Copy {
  readonly revision: string | null
  readonly replacedAt: number
  readonly upTo: number
  readonly histories: Record<Range, History>
  readonly events: EventLog
}

/** Moves closed parcels into one slot's archive. */
export class ArchiveWriter {
  readonly #id: string
  readonly #tell: (trouble: Trouble) => void
  /** As it was last written here, with more rows in its top lists than the store has. */
  #copy: Copy | undefined

  constructor(slot: number, tell: (trouble: Trouble) => void) {
    this.#id = archiveId(slot)
    this.#tell = tell
  }

  /** `lost` means that another server wrote first. */
  async add(
    documents: Documents,
    id: number,
    parcel: Parcel,
    roll: Roll,
    now: number,
  ): Promise<'held' | 'lost' | 'newer'> {
    const known = this.#copy
    this.#copy = undefined
    const isCurrent = known && (await documents.revisionOf(this.#id)) === known.revision
    const copy = isCurrent ? known : await this.#read(documents, now)
    if (copy === 'newer') return copy
    if (copy.upTo >= id) {
      this.#copy = copy
      return 'held'
    }
    const { histories, events, replacedAt } = copy
    const data = parcel.history.data(REPORTED)
    for (const range of RANGES) histories[range].addAll(data).forgetBefore(startOf(range, now))
    events.addAll(parcel.events.groups)
    events.forgetBefore(startOf('24h', now))
    const text = fitted(
      roll,
      (detail): Archive => ({
        format: FORMAT,
        replacedAt,
        upTo: id,
        histories: byRange((range) => detail.history(histories[range])),
        events: detail.events(events, 1),
      }),
      () => this.#tell('too-large'),
    )
    const revision = newRevision()
    const write = { id: this.#id, revision, text, ifRevision: copy.revision, keepMs: KEEP_MS }
    if (!(await documents.write(write))) return 'lost'
    this.#copy = { ...copy, revision, upTo: id }
    return 'held'
  }

  async #read(documents: Documents, now: number): Promise<Copy | 'newer'> {
    const [stored] = await documents.read([this.#id])
    const read = stored && readArchive(stored.text)
    if (read === 'newer') return read
    const revision = stored?.revision ?? null
    const histories = byRange((range) => new History(STEPS[range].stepMs, STEPS[range].sharedTopsMs))
    const events = new EventLog()
    if (read === 'damaged') this.#tell(read)
    if (typeof read !== 'object') return { revision, replacedAt: read ? now : 0, upTo: 0, histories, events }
    for (const range of RANGES) histories[range].addAll(read.histories[range])
    events.addAll(read.events)
    return { revision, replacedAt: read.replacedAt, upTo: read.upTo, histories, events }
  }
}
