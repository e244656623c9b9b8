import { resolve } from 'node:path'
import { HeadgateError } from '../../base/errors.ts'
import { sleep } from '../../base/sleep.ts'
import type { Ban } from '../../limits/store.ts'
import { FirstConnection } from '../drivers/first-connection.ts'
import type { SqliteDatabase } from '../drivers/sqlite.ts'
import { coalesce } from '../records/coalesce.ts'
import { DocumentTable } from '../records/document-table.ts'
import { type KeyPage, RecordTable, SQLITE_SCHEMA, type SyncSql } from '../records/table.ts'
import type { Backend, BackendDocuments, Deadline, Decide } from '../shared/backend.ts'
import { checkDeadline, LONGEST_CONTENTION_MS } from '../shared/deadline.ts'
import { Interrupted } from '../shared/interrupted.ts'
import { sqliteDocuments } from './documents.ts'
import { inTransaction, isBusy, openSqlite } from './open.ts'

const ADMIN_PATIENCE_MS = 5000
/**
 * In a table without row ids, a search reads the whole of each row that it compares with. A row that does not fit in
 * its page, which takes about 1,000 bytes of one, would slow the look-up of every count.
 */
const DOCUMENT_ROW_LENGTH = 900

function patience(): () => boolean {
  const giveUpAt = performance.now() + ADMIN_PATIENCE_MS
  return () => performance.now() < giveUpAt
}

interface Connection {
  database: SqliteDatabase
  table: RecordTable
  documents: DocumentTable
}

function connectionTo(database: SqliteDatabase): Connection {
  type Statement = ReturnType<SqliteDatabase['prepare']>
  const statements = new Map<string, Statement>()
  const prepared = (sql: string): Statement =>
    statements.get(sql) ?? (statements.set(sql, database.prepare(sql)).get(sql) as Statement)
  const sql: SyncSql = {
    all: (sql, ...values) => prepared(sql).all(...values),
    run: (sql, ...values) => prepared(sql).run(...values),
  }
  return { database, table: new RecordTable(sql), documents: new DocumentTable(sql, DOCUMENT_ROW_LENGTH) }
}

export class SqliteBackend implements Backend {
  readonly label: string
  readonly settles = true
  readonly documents: BackendDocuments
  readonly #path: string
  readonly #prefix: string
  readonly #first = new FirstConnection()
  #connection: Connection | undefined
  #closed = false

  constructor(path: string, prefix: string) {
    this.#path = path === ':memory:' ? path : resolve(path)
    this.#prefix = prefix
    this.label = `sqlite:${path}`
    this.documents = sqliteDocuments(prefix, (deadline, work) =>
      this.#whenFree(() => deadline.remainingMs > 0, work),
    )
  }

  /** Opens the file, unless another process holds it just now: then the first requests wait for it. */
  tryToOpen(): void {
    try {
      this.#open()
    } catch (error) {
      if (!isBusy(error)) throw error
    }
  }

  isConnecting(): boolean {
    return this.#first.isPending
  }

  readonly decide: Decide = coalesce(1, (requests, deadline) =>
    this.#whenFree(this.#waiting(deadline), ({ database, table }) =>
      inTransaction(database, () => {
        checkDeadline(deadline)
        return table.decide(this.#prefix, requests, Date.now())
      }),
    ).catch((error) => {
      throw new Interrupted(error, requests)
    }),
  )

  bans(name: string, now: number | undefined): Promise<Ban[]> {
    return this.#whenFree(patience(), ({ table }) => table.bans(this.#prefix, name, now ?? Date.now()))
  }

  async clear(name: string, progress: () => void): Promise<void> {
    let after: string | undefined
    do {
      after = await this.#whenFree(patience(), ({ table }) => table.clearSome(this.#prefix, name, after))
      progress()
      // Gives requests, here and in other processes, a turn between pages.
      if (after) await sleep(2)
    } while (after)
  }

  async *keys(name: string): AsyncIterable<string[]> {
    let page: KeyPage | undefined
    do {
      page = await this.#whenFree(patience(), ({ table }) =>
        table.keysAfter(this.#prefix, name, page?.after, Date.now()),
      )
      yield page.keys
      // Gives requests a turn between pages.
      if (page.after) await sleep(0)
    } while (page.after)
  }

  async close(): Promise<void> {
    this.#closed = true
    this.#connection?.database.close()
    this.#connection = undefined
  }

  #open(): Connection {
    if (this.#closed) throw new HeadgateError('STORE_FAILED', `${this.label} has been closed.`)
    if (!this.#connection) {
      this.#connection = connectionTo(openSqlite(this.#path, SQLITE_SCHEMA))
      this.#first.end()
    }
    return this.#connection
  }

  /** Tells whether a batch may wait on. While other processes commit, it is only waiting its turn. */
  #waiting(deadline: Deadline): () => boolean {
    let giveUpAt: number | undefined
    let seen: unknown
    return () => {
      giveUpAt ??= performance.now() + deadline.remainingMs + LONGEST_CONTENTION_MS
      const version = this.#dataVersion()
      const hasMoved = seen !== undefined && version !== undefined && version !== seen
      if (hasMoved && !deadline.passed && performance.now() < giveUpAt) deadline.extend?.(0)
      seen = version
      return deadline.remainingMs > 0
    }
  }

  /** Changes with each commit by another connection. */
  #dataVersion(): unknown {
    try {
      const rows = this.#connection?.database.prepare('PRAGMA data_version').all()
      return (rows?.[0] as { data_version: number } | undefined)?.data_version
    } catch {
      return undefined
    }
  }

  /** Waits for another process's lock with a timer, where SQLite itself would block the event loop. */
  async #whenFree<T>(mayWait: () => boolean, work: (connection: Connection) => T): Promise<T> {
    for (;;) {
      try {
        return work(this.#open())
      } catch (error) {
        if (!isBusy(error)) throw error
        this.#first.begin()
        if (!mayWait()) throw error
      }
      // Processes that open a new file together can each keep the other out, unless they fall out of step.
      await sleep(this.#connection ? 1 : 1 + Math.random() * 10)
    }
  }
}
