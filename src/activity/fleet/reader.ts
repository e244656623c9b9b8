import type { Documents, StoredDocument } from '../../limits/documents.ts'
import { readArchive, readRecent, type Unreadable } from './check.ts'
import { type Archive, archiveId, NEWS_ID, type Recent, recentId, SLOTS } from './format.ts'
import { StoreTime } from './store-time.ts'

const FRESH_MS = 1000
/** A large fleet publishes less often, and has more to read. */
const FRESH_A_SERVER_MS = 4
const STUCK_MS = 10_000
/** A server may die between its first summary and the news of it. */
const SURVEY_MS = 60_000
const RECENTS_A_CALL = 32
const ARCHIVES_A_CALL = 8

export interface Slot {
  readonly number: number
  readonly revision: string
  readonly recent: Recent | Unreadable
  readonly archive: Archive | Unreadable | undefined
}

export interface Reading {
  readonly slots: readonly Slot[]
  /** By the store's clock. Null if it has never answered. */
  readonly readAt: number | null
  /** Why the store did not answer this time. The slots are then those of `readAt`. */
  readonly failure?: Error
}

/** When every slot was last asked for. */
interface Survey {
  readonly news: string | undefined
  readonly at: number
}

/** One call after another, so that no reply is large and requests get their turn between two. */
async function readAll(
  documents: Documents,
  ids: string[],
  size: number,
): Promise<(StoredDocument | undefined)[]> {
  const all: (StoredDocument | undefined)[] = []
  for (let at = 0; at < ids.length; at += size) all.push(...(await documents.read(ids.slice(at, at + size))))
  return all
}

const archivedOf = ({ recent, revision }: Pick<Slot, 'recent' | 'revision'>): unknown =>
  typeof recent === 'string' ? revision : `${recent.since} ${recent.archived}`

/** Reads a fleet's summaries when asked. Callers within a second share one reading, and an archive is read when it has changed. */
export class FleetReader {
  readonly time: StoreTime = new StoreTime()
  readonly #documents: Documents
  #last: Reading = { slots: [], readAt: null }
  #survey: Survey | undefined
  #current: { readonly reading: Promise<Reading>; at: number; keepMs: number } | undefined

  constructor(documents: Documents) {
    this.#documents = documents
  }

  /** It never rejects. */
  read(): Promise<Reading> {
    if (this.#current && Math.abs(Date.now() - this.#current.at) < this.#current.keepMs)
      return this.#current.reading
    const reading = this.#readSlots()
      .then(
        (slots): Reading => ({ slots, readAt: this.time.now }),
        (failure: Error): Reading => ({ ...this.#last, failure }),
      )
      .then((result) => {
        const rows = result.slots.flatMap(({ recent }) => (typeof recent === 'string' ? [] : recent.servers))
        current.keepMs = Math.min(STUCK_MS / 2, Math.max(FRESH_MS, rows.length * FRESH_A_SERVER_MS))
        this.#last = result
        return result
      })
    const current = { reading, at: Date.now(), keepMs: STUCK_MS }
    this.#current = current
    return reading
  }

  /** Archives come second, so that they hold every parcel that has left the recent documents. */
  async #readSlots(): Promise<Slot[]> {
    await this.time.check(this.#documents)
    const before = new Map(this.#last.slots.map((slot) => [slot.number, slot]))
    const { found, survey } = await this.#readRecents([...before.keys()])
    const slots = found.map(([number, { revision, text }]) => {
      const known = before.get(number)
      const recent = known?.revision === revision ? known.recent : readRecent(text)
      return { number, revision, recent, archive: known?.archive }
    })
    const stale = slots.filter((slot) => {
      const known = before.get(slot.number)
      return !known || archivedOf(known) !== archivedOf(slot)
    })
    for (let at = 0; at < stale.length; at += ARCHIVES_A_CALL) {
      const some = stale.slice(at, at + ARCHIVES_A_CALL)
      const archives = await this.#documents.read(some.map(({ number }) => archiveId(number)))
      for (const [index, stored] of archives.entries())
        some[index].archive = stored && readArchive(stored.text)
    }
    this.#survey = survey
    return slots
  }

  async #readRecents(inUse: number[]): Promise<{ found: [number, StoredDocument][]; survey: Survey }> {
    const news = await this.#documents.revisionOf(NEWS_ID)
    const last = this.#survey
    const isKnown = last && last.news === news && Math.abs(Date.now() - last.at) < SURVEY_MS
    const numbers = isKnown ? inUse : Array.from({ length: SLOTS }, (_, number) => number)
    const all = await readAll(this.#documents, numbers.map(recentId), RECENTS_A_CALL)
    return {
      found: all.flatMap((stored, index): [number, StoredDocument][] =>
        stored ? [[numbers[index], stored]] : [],
      ),
      survey: isKnown ? last : { news, at: Date.now() },
    }
  }
}
