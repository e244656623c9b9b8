import { HeadgateError } from '../../base/errors.ts'
import type { Ban, StoreRequest } from '../../limits/store.ts'
import { FirstConnection } from '../drivers/first-connection.ts'
import { coalesce } from '../records/coalesce.ts'
import { banOf, holdsCounts, idRange, keyOf } from '../records/format.ts'
import type { Backend, Deadline, Decide, Outcome } from '../shared/backend.ts'
import { LONGEST_CONTENTION_MS } from '../shared/deadline.ts'
import { tooLate } from '../shared/errors.ts'
import { Interrupted } from '../shared/interrupted.ts'
import { PostgresDocuments } from './documents.ts'
import { ensureSchema } from './migrate.ts'
import { type PostgresPool, send, sizeOf, withClient } from './pool.ts'
import * as sql from './statements.ts'
import { type Session, Transactions } from './transaction.ts'

/** How long past its time-out a silent connection is kept. Replacing one costs a slow server still more. */
const PATIENCE_MS = 5000
/** While the server commits one batch, this process decides the other. */
const CONCURRENT_TRANSACTIONS = 2

export interface PostgresSettings {
  pool: PostgresPool
  label: string
  prefix: string
  namespace: string
  createTables: boolean
}

export class PostgresBackend implements Backend {
  readonly label: string
  readonly settles = true
  readonly documents: PostgresDocuments
  readonly #settings: PostgresSettings
  readonly #table: string
  readonly #transactions: Transactions
  readonly #first = new FirstConnection()
  #schemaChecked = false

  constructor(settings: PostgresSettings) {
    this.label = settings.label
    this.#settings = settings
    this.#table = `${settings.namespace}headgate_state`
    this.#transactions = new Transactions(this.#table, settings.prefix, async (statement) => {
      const [result] = await this.#use(0, ({ client }) => send(client, [statement]))
      return result
    })
    this.documents = new PostgresDocuments({
      table: this.#table,
      prefix: settings.prefix,
      hasRoom: sizeOf(settings.pool) >= CONCURRENT_TRANSACTIONS + 2,
      withClient: (timeoutMs, work) => this.#use(timeoutMs, ({ client }) => work(client), true),
    })
  }

  isConnecting(): boolean {
    return this.#first.isPending
  }

  ready(): Promise<void> {
    return this.#use(PATIENCE_MS, async () => {})
  }

  readonly decide: Decide = coalesce(CONCURRENT_TRANSACTIONS, (requests, deadline) =>
    this.#decide(requests, deadline).catch((error) => {
      throw error instanceof Interrupted ? error : new Interrupted(error, requests)
    }),
  )

  async bans(name: string, now: number | undefined): Promise<Ban[]> {
    const { first, end } = idRange(this.#settings.prefix, name)
    const [{ rows }] = await this.#use(PATIENCE_MS, ({ client }) =>
      send(client, [sql.readBans(this.#table, first, end, now)]),
    )
    return rows.map((row) => banOf(row.id as string, Number(row.until), Number(row.now)))
  }

  async clear(name: string, progress: () => void): Promise<void> {
    const { first, end } = idRange(this.#settings.prefix, name)
    for (let after: string | null = first; after !== null; progress()) {
      const statements = sql.clearRows(this.#table, after, end)
      const [, { rows }] = await this.#use(PATIENCE_MS, ({ client }) => send(client, statements))
      after = rows[0].last as string | null
    }
  }

  async *keys(name: string): AsyncIterable<string[]> {
    const { first, end } = idRange(this.#settings.prefix, name)
    for (let after: string | undefined = first; after !== undefined; ) {
      const statement = sql.readKeys(this.#table, after, end)
      const [{ rows }] = await this.#use(PATIENCE_MS, ({ client }) => send(client, [statement]))
      yield rows.filter(({ states }) => holdsCounts(states as string)).map(({ id }) => keyOf(id as string))
      after = rows[sql.KEY_ROWS - 1]?.id as string | undefined
    }
  }

  async #decide(requests: readonly StoreRequest[], deadline: Deadline): Promise<Outcome[]> {
    const giveUpAt = performance.now() + deadline.remainingMs + LONGEST_CONTENTION_MS
    for (;;) {
      const outcomes = await this.#use(deadline.remainingMs, (session) =>
        this.#transactions.run(session, requests, deadline),
      )
      if (outcomes) return outcomes
      if (deadline.remainingMs <= 0) throw tooLate()
      if (performance.now() >= giveUpAt) {
        const problem = `Rows of ${this.#table} could not be locked and written within ${LONGEST_CONTENTION_MS} ms.`
        throw new HeadgateError(
          'STORE_TIMEOUT',
          `${problem} Look in pg_locks for a transaction that holds them.`,
        )
      }
    }
  }

  async #use<T>(timeoutMs: number, work: (session: Session) => Promise<T>, isBackground = false): Promise<T> {
    const { pool, namespace, createTables } = this.#settings
    this.#first.begin()
    try {
      return await withClient(
        pool,
        timeoutMs + PATIENCE_MS,
        async (client, discard) => {
          if (!this.#schemaChecked)
            await ensureSchema(client, sql.stateSchema(namespace), namespace, createTables)
          this.#schemaChecked = true
          this.#first.end()
          return work({ client, discard })
        },
        isBackground,
      )
    } catch (error) {
      // The server that comes back may have been restored, replaced or upgraded.
      this.#schemaChecked = false
      this.#first.end()
      throw error
    }
  }
}
