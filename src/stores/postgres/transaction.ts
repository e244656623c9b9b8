import type { Claim, StoreRequest } from '../../limits/store.ts'
import { recordId, type StoredRecord } from '../records/format.ts'
import { SweepSchedule } from '../records/sweep.ts'
import { type Change, WriteSet } from '../records/write-set.ts'
import type { Deadline, Outcome } from '../shared/backend.ts'
import { type Fate, Interrupted } from '../shared/interrupted.ts'
import { needsItsFate } from '../shared/operations.ts'
import { ServerClock } from '../shared/server-clock.ts'
import { LockHold } from './lock-hold.ts'
import { type PostgresClient, type QueryResult, send } from './pool.ts'
import * as sql from './statements.ts'

const QUERY_CANCELED = '57014'
const INVALID_PARAMETER = '22023'
/** The wait for rows ends this far into the timeout, so that the server's word of it comes in time. */
const LOCK_WAIT_SHARE = 0.6
/** Added to the timeout once rows are known to be locked. Longer waits keep a process's place in line. */
const LOCK_WAIT_EXTRA_MS = 1000

export interface Session {
  readonly client: PostgresClient
  /** Ends the connection, which rolls its transaction back. */
  discard(): void
}

const codeOf = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code

function mayWrite({ operation }: StoreRequest, { meters }: Claim): boolean {
  if (operation === 'take' || operation === 'try') return meters.length > 0
  return operation !== 'peek' && operation !== 'history'
}

function recordsOf({ rows }: QueryResult): Map<unknown, StoredRecord> {
  const records = new Map<unknown, StoredRecord>()
  for (const { id, format, states, keep_until } of rows) {
    records.set(id, { format: Number(format), states: states as string, keepUntil: Number(keep_until) })
  }
  return records
}

function roundTrip({ client }: Session, deadline: Deadline, statements: string[]): Promise<QueryResult[]> {
  deadline.roundTrip?.()
  return send(client, statements)
}

/** Decides batches in two round trips: one locks and reads, the other writes and commits. One that only reads takes one. */
export class Transactions {
  readonly #table: string
  readonly #prefix: string
  readonly #query: (statement: string) => Promise<QueryResult>
  readonly #sweeps = new SweepSchedule()
  readonly #clock = new ServerClock()
  readonly #hold = new LockHold()

  /** `query` runs a statement on any connection. */
  constructor(table: string, prefix: string, query: (statement: string) => Promise<QueryResult>) {
    this.#table = table
    this.#prefix = prefix
    this.#query = query
  }

  /**
   * Gives nothing when it changed nothing and may be tried again: another process held the rows, or this one was too
   * slow. Neither is the server's fault, so the deadline is extended. Only an `Interrupted` error can follow a write.
   */
  async run(
    session: Session,
    requests: readonly StoreRequest[],
    deadline: Deadline,
  ): Promise<Outcome[] | undefined> {
    const { remainingMs } = deadline
    if (remainingMs <= 0) return undefined
    const table = this.#table
    const prefix = this.#prefix
    const read = new Set<string>()
    const locked = new Set<string>()
    for (const request of requests) {
      for (const claim of request.claims) {
        const id = recordId(prefix, claim.budget.name, claim.key)
        read.add(id)
        if (mayWrite(request, claim)) locked.add(id)
      }
    }
    const holdMs = this.#hold.allowedMs(remainingMs)
    const waits = { tableMs: remainingMs, rowsMs: remainingMs * LOCK_WAIT_SHARE, holdMs }
    const locking = locked.size > 0 ? sql.lockRows(table, locked, waits) : []
    const readClock = locked.size > 0 && requests.some(needsItsFate) ? sql.READ_CLOCK_AND_ID : sql.READ_CLOCK
    const sentAt = performance.now()
    let results: QueryResult[]
    try {
      results = await roundTrip(session, deadline, [...locking, sql.readRows(table, read), readClock])
    } catch (error) {
      if (codeOf(error) !== QUERY_CANCELED || locked.size === 0) throw error
      return this.#startOver(session, deadline, LOCK_WAIT_EXTRA_MS)
    }
    const [rows, clock] = results.slice(-2)
    const now = Number(clock.rows[0].now)
    this.#clock.observe(now, sentAt)
    const records = recordsOf(rows)
    const writeSet = new WriteSet(now, (name, key) => records.get(recordId(prefix, name, key)))
    const outcomes = requests.map((request) => writeSet.apply(request))
    if (locked.size === 0) return outcomes

    const changes = writeSet.changes()
    if (this.#hold.mayHaveLapsed(sentAt, holdMs)) {
      session.discard()
      if (changes.length === 0) return outcomes
      if (!deadline.passed) deadline.extend?.(0)
      return undefined
    }
    if (changes.length === 0 || deadline.remainingMs <= 0) {
      await roundTrip(session, deadline, ['ROLLBACK']).catch(session.discard)
      return changes.length === 0 ? outcomes : undefined
    }
    try {
      await this.#write(session, changes, now, locked.size, deadline)
      return outcomes
    } catch (error) {
      if (codeOf(error) === sql.WRITTEN_TOO_LATE) return this.#startOver(session, deadline, 0)
      throw new Interrupted(error, requests, () => this.#fateOf(clock.rows[0].id, outcomes))
    }
  }

  async #write(
    session: Session,
    changes: Change[],
    now: number,
    locked: number,
    deadline: Deadline,
  ): Promise<void> {
    const written = changes.map(({ name, key, record }): [string, StoredRecord | undefined] => [
      recordId(this.#prefix, name, key),
      record,
    ])
    const sweep = this.#sweeps.isDue(locked, now) ? [sql.sweepRows(this.#table, now, this.#sweeps.size)] : []
    const endsAt = this.#clock.at(performance.now()) + deadline.remainingMs
    const statements = [sql.writeRows(this.#table, written, endsAt), ...sweep, 'COMMIT']
    const [, swept] = await roundTrip(session, deadline, statements)
    if (sweep.length > 0) this.#sweeps.swept(swept.rowCount ?? 0, now)
  }

  async #startOver(session: Session, deadline: Deadline, extraMs: number): Promise<undefined> {
    if (!deadline.passed) deadline.extend?.(extraMs)
    await send(session.client, ['ROLLBACK']).catch(session.discard)
  }

  /** Asks whether a transaction whose reply was lost did commit. */
  async #fateOf(id: unknown, outcomes: Outcome[]): Promise<Fate> {
    let status: unknown
    try {
      status = (await this.#query(sql.readStatus(String(id)))).rows[0].status
    } catch (error) {
      // The server has yet to reach that id: it came back without the transaction.
      if (codeOf(error) === INVALID_PARAMETER) return 'not-applied'
      throw error
    }
    if (status === 'in progress') throw new Error('The transaction has not ended yet.')
    return status === 'committed' ? outcomes : status === 'aborted' ? 'not-applied' : 'unknown'
  }
}
