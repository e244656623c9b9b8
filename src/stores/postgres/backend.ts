import type { Ban, Claim, StoreRequest } from '../../limits/store.ts'
import { banOf, idRange, recordId, type StoredRecord } from '../records/format.ts'
import { inLanes } from '../records/lanes.ts'
import { Ledger } from '../records/ledger.ts'
import { SweepSchedule } from '../records/sweep.ts'
import type { Backend, Deadline, Decide, Outcome } from '../shared/backend.ts'
import { tooLate } from '../shared/errors.ts'
import { ensureSchema } from './migrate.ts'
import { type PostgresClient, type PostgresPool, type QueryResult, send, withClient } from './pool.ts'
import * as sql from './statements.ts'

/** How long past its time-out a silent connection is kept. Replacing one costs a slow server still more. */
const PATIENCE_MS = 5000
/** While the server commits one batch, this process decides the other. */
const LANES = 2

export interface PostgresSettings {
  pool: PostgresPool
  label: string
  prefix: string
  namespace: string
  createTables: boolean
}

function mayWrite({ operation }: StoreRequest, { meters }: Claim): boolean {
  return operation === 'take' || operation === 'try' ? meters.length > 0 : operation !== 'peek'
}

function recordsOf({ rows }: QueryResult): Map<unknown, StoredRecord> {
  const records = new Map<unknown, StoredRecord>()
  for (const { id, format, states, keep_until } of rows) {
    records.set(id, { format: Number(format), states: states as string, keepUntil: Number(keep_until) })
  }
  return records
}

export class PostgresBackend implements Backend {
  readonly label: string
  readonly #settings: PostgresSettings
  readonly #table: string
  readonly #sweeps = new SweepSchedule()
  #schemaChecked = false

  constructor(settings: PostgresSettings) {
    this.label = settings.label
    this.#settings = settings
    this.#table = `${settings.namespace}headgate_state`
  }

  ready(): Promise<void> {
    return this.#use(PATIENCE_MS, async () => {})
  }

  readonly decide: Decide = inLanes(LANES, async (requests, deadline) => {
    const outcomes = await this.#use(deadline.remainingMs, (client) =>
      this.#transact(client, requests, deadline),
    )
    if (!outcomes) throw tooLate()
    return outcomes
  })

  async bans(name: string, now: number | undefined): Promise<Ban[]> {
    const { first, end } = idRange(this.#settings.prefix, name)
    const [{ rows }] = await this.#use(PATIENCE_MS, (client) =>
      send(client, [sql.readBans(this.#table, first, end, now)]),
    )
    return rows.map((row) => banOf(row.id as string, Number(row.until), Number(row.now)))
  }

  async clear(name: string, progress: () => void): Promise<void> {
    const { first, end } = idRange(this.#settings.prefix, name)
    for (let after: string | null = first; after !== null; progress()) {
      const statements = sql.clearRows(this.#table, after, end)
      const [, { rows }] = await this.#use(PATIENCE_MS, (client) => send(client, statements))
      after = rows[0].last as string | null
    }
  }

  async #use<T>(timeoutMs: number, work: (client: PostgresClient) => Promise<T>): Promise<T> {
    const { pool, namespace, createTables } = this.#settings
    try {
      return await withClient(pool, timeoutMs + PATIENCE_MS, async (client) => {
        if (!this.#schemaChecked)
          await ensureSchema(client, sql.stateSchema(namespace), namespace, createTables)
        this.#schemaChecked = true
        return work(client)
      })
    } catch (error) {
      // The server that comes back may have been restored, replaced or upgraded.
      this.#schemaChecked = false
      throw error
    }
  }

  /**
   * Two round trips: one locks and reads, the other writes and commits. A batch that only reads takes one.
   * Gives nothing when the deadline came first, in which case the connection is still good.
   */
  async #transact(
    client: PostgresClient,
    requests: readonly StoreRequest[],
    deadline: Deadline,
  ): Promise<Outcome[] | undefined> {
    if (deadline.remainingMs <= 0) return undefined
    const table = this.#table
    const { prefix } = this.#settings
    const read = new Set<string>()
    const locked = new Set<string>()
    for (const request of requests) {
      for (const claim of request.claims) {
        const id = recordId(prefix, claim.budget.name, claim.key)
        read.add(id)
        if (mayWrite(request, claim)) locked.add(id)
      }
    }
    const locking = locked.size > 0 ? [...sql.begin(deadline.remainingMs), sql.lockRows(table, locked)] : []
    const results = await send(client, [...locking, sql.readRows(table, read), sql.READ_CLOCK])
    const [rows, clock] = results.slice(-2)
    const now = Number(clock.rows[0].now)
    const records = recordsOf(rows)
    const ledger = new Ledger(now, (name, key) => records.get(recordId(prefix, name, key)))
    const outcomes = requests.map((request) => ledger.apply(request))
    if (locked.size === 0) return outcomes

    const changes = ledger.changes()
    const { remainingMs } = deadline
    if (changes.length === 0 || remainingMs <= 0) {
      await send(client, ['ROLLBACK'])
      return changes.length === 0 ? outcomes : undefined
    }
    const written = changes.map(({ name, key, record }): [string, StoredRecord | undefined] => [
      recordId(prefix, name, key),
      record,
    ])
    const sweep = this.#sweeps.isDue(locked.size, now) ? [sql.sweepRows(table, now, this.#sweeps.size)] : []
    const [write, swept] = await send(client, [
      sql.writeRows(table, written, now + remainingMs),
      ...sweep,
      'COMMIT',
    ])
    if (sweep.length > 0) this.#sweeps.swept(swept.rowCount ?? 0, now)
    return write.rowCount === written.length ? outcomes : undefined
  }
}
