import { type Documents, newRevision } from '../../limits/documents.ts'
import { spread } from '../tops/distinct.ts'
import { ArchiveWriter, type Trouble } from './archive-writer.ts'
import { readRecent } from './check.ts'
import { fitted } from './fit.ts'
import {
  type Batch,
  FORMAT,
  holds,
  isRunning,
  KEEP_MS,
  NEWS_ID,
  type Recent,
  recentId,
  type ServerFacts,
  SLOTS,
} from './format.ts'
import { Parcel } from './parcel.ts'
import { withServer } from './roll.ts'

const PARCEL_MS = 30_000
/** How often a new server looks further for a slot that nobody else is using. */
const MOVES = 2
/** A parcel's part of the events that an archive keeps. */
const PARCEL_EVENTS = 0.4

interface Copy extends Omit<Recent, 'format' | 'parcels'> {
  readonly revision: string | null
  readonly parcels: readonly { readonly id: number; readonly parcel: Parcel }[]
}

/** Adds one server's batches to a slot, each exactly once. */
export class SlotWriter {
  /** How many running servers share the slot, this one included. */
  sharers = 1
  readonly #tell: (trouble: Trouble) => void
  #slot: number
  #archive: ArchiveWriter
  #movesLeft = MOVES
  #isNewSlot = false
  /** As it was last written here, with more rows in its top lists than the store has. */
  #copy: Copy | undefined

  /** A server that restarts under its name comes back to its slot. */
  constructor(name: string, tell: (trouble: Trouble) => void) {
    this.#tell = tell
    this.#slot = spread(name) % SLOTS
    this.#archive = new ArchiveWriter(this.#slot, tell)
  }

  /** False if it is to be tried again. After a rejection, the store may have the batch or get it yet. */
  async add(documents: Documents, batch: Batch, facts: ServerFacts): Promise<boolean> {
    if (!(await this.#write(documents, batch, facts))) return false
    if (this.#isNewSlot) {
      const text = JSON.stringify({ format: FORMAT })
      await documents.write({ id: NEWS_ID, revision: newRevision(), text, keepMs: KEEP_MS })
      this.#isNewSlot = false
    }
    return true
  }

  async #write(documents: Documents, batch: Batch, facts: ServerFacts): Promise<boolean> {
    const now = facts.heardAt
    // Taken away, since it is about to hold what the store may never get.
    const known = this.#copy
    this.#copy = undefined
    const found = known && this.sharers === 1 ? known : await this.#read(documents, now)
    if (found === 'newer') return this.#move()
    if (holds(found, batch)) {
      this.#movesLeft = 0
      return true
    }
    const roll = withServer(found, facts)
    this.sharers = Math.max(1, roll.servers.filter((each) => isRunning(each, now)).length)
    if (this.#movesLeft > 0 && this.sharers > 1) {
      this.#movesLeft--
      return this.#move()
    }
    const turned = await this.#turnParcels(documents, { ...found, ...roll }, now)
    if (turned === 'newer') return this.#move()
    const { revision: ifRevision, parcels, ...fields } = turned
    parcels.at(-1)?.parcel.addAll(batch).history.coarsen(now)
    const text = fitted(
      roll,
      (detail): Recent => ({
        format: FORMAT,
        ...fields,
        parcels: parcels.map(({ id, parcel }) => ({
          id,
          history: detail.history(parcel.history),
          events: detail.events(parcel.events, PARCEL_EVENTS),
        })),
      }),
      () => this.#tell('too-large'),
    )
    // Only this slot can say whether a write without an answer arrived.
    const movesLeft = this.#movesLeft
    this.#movesLeft = 0
    const revision = newRevision()
    const isWritten = await documents.write({
      id: recentId(this.#slot),
      revision,
      text,
      ifRevision,
      keepMs: KEEP_MS,
    })
    if (isWritten) this.#copy = { ...turned, revision }
    else this.#movesLeft = movesLeft
    return isWritten
  }

  /** A parcel goes to the archive only once the store has it as closed, so that nobody adds to it meanwhile. */
  async #turnParcels(documents: Documents, copy: Copy, now: number): Promise<Copy | 'newer'> {
    const [first, ...rest] = copy.parcels
    if (rest.length === 0) {
      if (now - first.id < PARCEL_MS) return copy
      const open = { id: now, parcel: new Parcel() }
      return { ...copy, parcels: first.parcel.isEmpty ? [open] : [first, open] }
    }
    // The batch need not wait for the archive: the parcel stays where readers find it.
    const outcome = await this.#archive.add(documents, first.id, first.parcel, copy, now).catch(() => 'lost')
    if (outcome === 'newer') return outcome
    return outcome === 'held' ? { ...copy, parcels: rest, archived: first.id } : copy
  }

  async #read(documents: Documents, now: number): Promise<Copy | 'newer'> {
    const [stored] = await documents.read([recentId(this.#slot)])
    const read = stored && readRecent(stored.text)
    if (read === 'newer') return read
    const revision = stored?.revision ?? null
    if (typeof read === 'object') {
      const { format: _, parcels, ...fields } = read
      return {
        ...fields,
        revision,
        parcels: parcels.map((each) => ({ id: each.id, parcel: new Parcel().addAll(each) })),
      }
    }
    if (read) this.#tell(read)
    else this.#isNewSlot = true
    return {
      revision,
      since: now,
      replacedAt: read ? now : 0,
      servers: [],
      marks: [],
      forgottenAt: 0,
      archived: 0,
      parcels: [{ id: now, parcel: new Parcel() }],
    }
  }

  #move(): false {
    this.#slot = (this.#slot + 1 + Math.floor(Math.random() * (SLOTS - 1))) % SLOTS
    this.#archive = new ArchiveWriter(this.#slot, this.#tell)
    return false
  }
}
