import type { DocumentWrite, StoredDocument } from '../../limits/documents.ts'
import { documentId } from '../records/format.ts'
import { SweepSchedule } from '../records/sweep.ts'
import type { BackendDocuments, Deadline } from '../shared/backend.ts'
import { checkDeadline } from '../shared/deadline.ts'
import { decodeDocument } from '../shared/document-value.ts'
import { tooLate } from '../shared/errors.ts'
import { ServerClock } from '../shared/server-clock.ts'
import * as sql from './document-statements.ts'
import { OneAtATime } from './one-at-a-time.ts'
import { type PostgresClient, type QueryResult, send } from './pool.ts'
import { READ_CLOCK, sweepRows, WRITTEN_TOO_LATE } from './statements.ts'

/** How long past its deadline a read may go on. Cancelling it costs the connection, and a slow server still more. */
const READ_SPARE_MS = 4000

export interface DocumentSettings {
  table: string
  prefix: string
  /** Whether the pool has room for two connections beside those that decide. */
  hasRoom: boolean
  withClient<T>(timeoutMs: number, work: (client: PostgresClient) => Promise<T>): Promise<T>
}

/** Documents as rows among the records. Polls take one connection and all other calls another, however many wait. */
export class PostgresDocuments implements BackendDocuments {
  readonly #settings: DocumentSettings
  readonly #calls = new OneAtATime()
  readonly #polls: OneAtATime
  readonly #sweeps = new SweepSchedule()
  readonly #clock = new ServerClock()
  #knowsClock = false

  constructor(settings: DocumentSettings) {
    this.#settings = settings
    this.#polls = settings.hasRoom ? new OneAtATime() : this.#calls
  }

  async revisionOf(id: string, deadline: Deadline): Promise<string | undefined> {
    const { table, prefix } = this.#settings
    const [, { rows }] = await this.#use(this.#polls, deadline, (client) =>
      send(client, sql.readHeader(table, documentId(prefix, id), deadline.remainingMs + READ_SPARE_MS)),
    )
    return rows[0] && decodeDocument(rows[0].value).revision
  }

  async read(ids: readonly string[], deadline: Deadline): Promise<(StoredDocument | undefined)[]> {
    const rowIds = this.#rowIds(ids)
    const [, { rows }] = await this.#use(this.#calls, deadline, (client) =>
      send(client, sql.readValues(this.#settings.table, rowIds, deadline.remainingMs + READ_SPARE_MS)),
    )
    const found = new Map(rows.map(({ id, value }) => [id, decodeDocument(value)]))
    return rowIds.map((id) => found.get(id))
  }

  async write(write: DocumentWrite, deadline: Deadline): Promise<boolean> {
    const { rowCount } = await this.#change(deadline, () =>
      sql.writeDocument(this.#settings.table, this.#rowIds([write.id])[0], write),
    )
    return rowCount === 1
  }

  async remove(ids: readonly string[], deadline: Deadline): Promise<void> {
    await this.#change(deadline, () => sql.deleteDocuments(this.#settings.table, this.#rowIds(ids)))
  }

  now(deadline: Deadline): Promise<number> {
    return this.#use(this.#calls, deadline, (client) => this.#readClock(client))
  }

  #rowIds(ids: readonly string[]): string[] {
    return ids.map((id) => documentId(this.#settings.prefix, id))
  }

  async #readClock(client: PostgresClient): Promise<number> {
    const sentAt = performance.now()
    const [{ rows }] = await send(client, [READ_CLOCK])
    const now = Number(rows[0].now)
    this.#clock.observe(now, sentAt)
    this.#knowsClock = true
    return now
  }

  #change(deadline: Deadline, statement: () => string): Promise<QueryResult> {
    return this.#use(this.#calls, deadline, async (client) => {
      if (!this.#knowsClock) await this.#readClock(client)
      const { remainingMs } = deadline
      if (remainingMs <= 0) throw tooLate()
      const sentAt = performance.now()
      const now = Math.floor(this.#clock.at(sentAt))
      // There may be no batch to do the cleaning.
      const sweep = this.#sweeps.isDue(1, now)
        ? [sweepRows(this.#settings.table, undefined, this.#sweeps.size)]
        : []
      const statements = sql.commitInTime([statement(), READ_CLOCK, ...sweep], remainingMs, now + remainingMs)
      try {
        const [, , changed, clock, swept] = await send(client, statements)
        this.#clock.observe(Number(clock.rows[0].now), sentAt)
        if (sweep.length > 0) this.#sweeps.swept(swept.rowCount ?? 0, now)
        return changed
      } catch (error) {
        this.#knowsClock = false
        throw (error as { code?: unknown }).code === WRITTEN_TOO_LATE ? tooLate() : error
      }
    })
  }

  #use<T>(line: OneAtATime, deadline: Deadline, work: (client: PostgresClient) => Promise<T>): Promise<T> {
    return line.run(deadline, () => {
      checkDeadline(deadline)
      return this.#settings.withClient(deadline.remainingMs, work)
    })
  }
}
