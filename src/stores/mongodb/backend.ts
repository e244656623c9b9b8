import { FOREVER } from '../../base/duration.ts'
import { HeadgateError } from '../../base/errors.ts'
import type { Ban } from '../../limits/store.ts'
import { FirstConnection } from '../drivers/first-connection.ts'
import { decideBySwapping, readDocument, type Update } from '../records/documents.ts'
import { banOf, FORMAT, holdsCounts, keyOf } from '../records/format.ts'
import type { Backend, BackendDocuments, Deadline, Decide } from '../shared/backend.ts'
import { encodeKey } from '../shared/key-text.ts'
import { ServerClock } from '../shared/server-clock.ts'
import { type Collection, DUPLICATE_KEY, type Fields, within } from './collection.ts'
import { mongoDocuments } from './documents.ts'

const CLOCK_CHECK_MS = 60_000
const PAGE = 1000
/** A document holds 16 MiB. */
const MAX_DOCUMENT_LENGTH = 16_000_000

/** The part of a `Db`, from the package `mongodb`, that is used. */
export interface MongoDatabase {
  readonly writeConcern?: { w?: unknown }
  collection(name: string, options: object): unknown
  command(command: object): Promise<Fields>
}

export class MongoBackend implements Backend {
  readonly label = 'MongoDB'
  readonly settles = true
  readonly documents: BackendDocuments
  readonly #db: MongoDatabase
  readonly #collection: Collection
  readonly #prefix: string
  #indexed = false
  readonly #first = new FirstConnection()
  readonly #clock = new ServerClock()
  #clockCheckedAt = Number.NEGATIVE_INFINITY

  constructor(db: MongoDatabase, collection: string, prefix: string) {
    // A swap needs the latest state and must hear whether it won, whatever the app's own defaults are.
    const writeConcern = db.writeConcern?.w === 0 ? { writeConcern: { w: 1 } } : {}
    const options = { readPreference: 'primary', readConcern: { level: 'local' }, ...writeConcern }
    this.#db = db
    this.#collection = db.collection(collection, options) as Collection
    this.#prefix = prefix
    this.documents = mongoDocuments(this.#collection, prefix, () => this.#first.during(this.#now()))
  }

  async ready(): Promise<void> {
    await this.#first.during(this.#now())
  }

  isConnecting(): boolean {
    return this.#first.isPending
  }

  readonly decide: Decide = decideBySwapping(MAX_DOCUMENT_LENGTH, async (keys, _names, deadline) => {
    const now = await this.#first.during(this.#now())
    const keyById = new Map<unknown, string>(keys.map((key) => [this.#idOf(key), key]))
    const options = { batchSize: keys.length + 1, ...within(deadline) }
    const found = await this.#collection.find({ _id: { $in: [...keyById.keys()] } }, options).toArray()
    const documents = new Map(
      found.map((each) => [keyById.get(each._id) as string, readDocument(each, each.revision ?? null)]),
    )
    return { now, documents, write: (updates) => this.#write(updates, deadline) }
  })

  async bans(name: string, clock: number | undefined, progress: () => void): Promise<Ban[]> {
    const now = clock ?? (await this.#now())
    const bans: Ban[] = []
    const records = { $elemMatch: { name, bannedUntil: { $gt: now } } }
    for await (const page of this.#pages({ banned: true, records }, progress)) {
      for (const each of page) {
        const until = readDocument(each, null).records?.find((record) => record.name === name)?.bannedUntil
        if (until !== undefined) bans.push(banOf(each._id as string, until, now))
      }
    }
    return bans
  }

  async clear(name: string, progress: () => void): Promise<void> {
    for await (const page of this.#pages({ 'records.name': name }, progress)) {
      // What is left empty lapses soon, even if it held a permanent ban.
      const filter = { _id: { $in: page.map(({ _id }) => _id) }, format: FORMAT }
      const change = { $pull: { records: { name } }, $set: { revision: crypto.randomUUID() } }
      await this.#collection.updateMany(filter, change)
      await this.#collection.updateMany(
        { ...filter, records: { $size: 0 } },
        { $set: { expiresAt: new Date(0) } },
      )
    }
  }

  async *keys(name: string): AsyncIterable<string[]> {
    const now = await this.#now()
    const records = { $elemMatch: { name, keepUntil: { $gte: now } } }
    for await (const page of this.#pages({ records }, () => {})) {
      const counted = page.filter((each) =>
        holdsCounts(readDocument(each, null).records?.find((record) => record.name === name)?.states ?? ''),
      )
      yield counted.map(({ _id }) => keyOf(_id as string))
    }
  }

  #idOf(key: string): string {
    return `${this.#prefix} ${encodeKey(key)}`
  }

  async *#pages(filter: Fields, progress: () => void): AsyncGenerator<Fields[]> {
    for (let after: unknown = this.#idOf(''); ; progress()) {
      const range = { _id: { $gt: after, $lt: `${this.#prefix}!` }, format: FORMAT, ...filter }
      const page = await this.#collection.find(range, { sort: { _id: 1 }, limit: PAGE }).toArray()
      if (page.length > 0) yield page
      if (page.length < PAGE) return
      after = page[PAGE - 1]._id
    }
  }

  /** The server's time. The first call also creates the indexes. */
  async #now(): Promise<number> {
    if (!this.#indexed) {
      // A client whose first connection failed does not try again until it is told to.
      await (this.#db as { client?: { connect(): Promise<unknown> } }).client?.connect()
      await this.#collection.createIndexes([
        { key: { expiresAt: 1 }, expireAfterSeconds: 0 },
        { key: { banned: 1, _id: 1 }, partialFilterExpression: { banned: true } },
      ])
      this.#indexed = true
    }
    const sentAt = performance.now()
    if (sentAt - this.#clockCheckedAt > CLOCK_CHECK_MS) {
      const { localTime } = await this.#db.command({ hello: 1 })
      if (localTime instanceof Date) this.#clock.observe(localTime.getTime(), sentAt)
      this.#clockCheckedAt = sentAt
    }
    return Math.floor(this.#clock.at(performance.now()))
  }

  /** An upsert whose revision no longer matches collides with the document, which tells which swaps lost. */
  async #write(updates: Update[], deadline: Deadline): Promise<boolean[]> {
    const operations = updates.map(({ key, old, records, keepUntil }) => ({
      replaceOne: {
        filter: { _id: this.#idOf(key), revision: old ? { $eq: old.revision } : 'none' },
        replacement: {
          format: FORMAT,
          revision: crypto.randomUUID(),
          records,
          banned: records.some(({ bannedUntil }) => bannedUntil !== undefined),
          expiresAt: keepUntil === FOREVER ? null : new Date(keepUntil),
        },
        upsert: true,
      },
    }))
    const written = updates.map(() => true)
    try {
      await this.#collection.bulkWrite(operations, {
        ordered: false,
        ignoreUndefined: true,
        ...within(deadline),
      })
    } catch (error) {
      const faults = [(error as { writeErrors?: { code: number; index: number }[] }).writeErrors ?? []].flat()
      if (faults.length === 0) throw error
      const fault = faults.find(({ code }) => code !== DUPLICATE_KEY)
      if (fault)
        throw new HeadgateError('STORE_FAILED', `MongoDB refused a write with code ${fault.code}.`, {
          cause: error,
        })
      for (const { index } of faults) written[index] = false
    }
    return written
  }
}
