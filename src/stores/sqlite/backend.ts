import { resolve } from 'node:path'
import { HeadgateError } from '../../limits/errors.ts'
import { sleep } from '../../limits/sleep.ts'
import type { Ban } from '../../limits/store.ts'
import type { SqliteDatabase } from '../drivers/sqlite.ts'
import { inLanes } from '../records/lanes.ts'
import { RecordTable, SQLITE_SCHEMA } from '../records/table.ts'
import type { Backend, Decide } from '../shared/backend.ts'
import { checkDeadline } from '../shared/deadline.ts'
import { inTransaction, isBusy, openSqlite } from './open.ts'

const ADMIN_PATIENCE_MS = 5000

interface Connection {
  database: SqliteDatabase
  table: RecordTable
}

function tableOn(database: SqliteDatabase): RecordTable {
  type Statement = ReturnType<SqliteDatabase['prepare']>
  const statements = new Map<string, Statement>()
  const prepared = (sql: string): Statement =>
    statements.get(sql) ?? (statements.set(sql, database.prepare(sql)).get(sql) as Statement)
  return new RecordTable({
    all: (sql, ...values) => prepared(sql).all(...values),
    run: (sql, ...values) => prepared(sql).run(...values),
  })
}

export class SqliteBackend implements Backend {
  readonly label: string
  readonly #path: string
  readonly #prefix: string
  #connection: Connection | undefined
  #closed = false

  constructor(path: string, prefix: string) {
    this.#path = path === ':memory:' ? path : resolve(path)
    this.#prefix = prefix
    this.label = `sqlite:${path}`
  }

  open(patienceMs?: number): Connection {
    if (this.#closed) throw new HeadgateError('STORE_FAILED', `${this.label} has been closed.`)
    if (!this.#connection) {
      const database = openSqlite(this.#path, SQLITE_SCHEMA, patienceMs)
      this.#connection = { database, table: tableOn(database) }
    }
    return this.#connection
  }

  readonly decide: Decide = inLanes(1, (requests, deadline) =>
    this.#whenFree(deadline.remainingMs, ({ database, table }) =>
      inTransaction(database, () => {
        checkDeadline(deadline)
        return table.decide(this.#prefix, requests, Date.now())
      }),
    ),
  )

  bans(name: string, now: number | undefined): Promise<Ban[]> {
    return this.#whenFree(ADMIN_PATIENCE_MS, ({ table }) => table.bans(this.#prefix, name, now ?? Date.now()))
  }

  async clear(name: string, progress: () => void): Promise<void> {
    let after: string | undefined
    do {
      after = await this.#whenFree(ADMIN_PATIENCE_MS, ({ table }) =>
        table.clearSome(this.#prefix, name, after),
      )
      progress()
      // Gives requests, here and in other processes, a turn between pages.
      if (after) await sleep(2)
    } while (after)
  }

  async close(): Promise<void> {
    this.#closed = true
    this.#connection?.database.close()
    this.#connection = undefined
  }

  /** Waits for another process's lock with a timer, where SQLite itself would block the event loop. */
  async #whenFree<T>(patienceMs: number, work: (connection: Connection) => T): Promise<T> {
    const giveUpAt = performance.now() + patienceMs
    for (;;) {
      try {
        return work(this.open(0))
      } catch (error) {
        if (!isBusy(error) || performance.now() >= giveUpAt) throw error
      }
      await sleep(1)
    }
  }
}
