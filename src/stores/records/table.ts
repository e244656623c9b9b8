import type { Ban, StoreRequest } from '../../limits/store.ts'
import type { Outcome } from '../shared/backend.ts'
import {
  banOf,
  FORMAT,
  holdsCounts,
  idRange,
  keyOf,
  recordId,
  STATES_START,
  type StoredRecord,
} from './format.ts'
import type { Schema } from './schema.ts'
import { shedNotes } from './shed-notes.ts'
import { SweepSchedule } from './sweep.ts'
import { WriteSet } from './write-set.ts'

const CLEAR_ROWS = 2000
const KEY_ROWS = 1000
/** A Durable Object's row holds 2 MB. */
const MAX_ROW_LENGTH = 1_900_000

export const SQLITE_SCHEMA: Schema = {
  part: 'state',
  version: 1,
  statements: [
    `CREATE TABLE IF NOT EXISTS headgate_state (
      id TEXT PRIMARY KEY,
      format INTEGER NOT NULL,
      states TEXT NOT NULL,
      keep_until INTEGER NOT NULL,
      banned_until INTEGER
    ) WITHOUT ROWID`,
    'CREATE INDEX IF NOT EXISTS headgate_state_expiry ON headgate_state (keep_until)',
    'CREATE INDEX IF NOT EXISTS headgate_state_bans ON headgate_state (id, banned_until) WHERE banned_until IS NOT NULL',
  ],
}

const READ = 'SELECT format, states, keep_until AS keepUntil FROM headgate_state WHERE id = ?'
const WRITE = `INSERT INTO headgate_state (id, format, states, keep_until, banned_until) VALUES (?, ?, ?, ?, ?)
  ON CONFLICT (id) DO UPDATE SET format = excluded.format, states = excluded.states,
    keep_until = excluded.keep_until, banned_until = excluded.banned_until`
const DELETE = 'DELETE FROM headgate_state WHERE id = ?'
export const SWEEP = `DELETE FROM headgate_state
  WHERE id IN (SELECT id FROM headgate_state WHERE keep_until < ? LIMIT ?) RETURNING id`
const BANS = `SELECT id, banned_until AS until FROM headgate_state INDEXED BY headgate_state_bans
  WHERE id >= ? AND id < ? AND banned_until > ?`
const KEYS = `SELECT id, ${STATES_START} AS states, keep_until AS keepUntil FROM headgate_state
  WHERE id > ? AND id < ? ORDER BY id LIMIT ${KEY_ROWS}`
const CLEAR = `DELETE FROM headgate_state WHERE id IN (
  SELECT id FROM headgate_state WHERE id > ? AND id < ? AND format <= ${FORMAT} ORDER BY id LIMIT ${CLEAR_ROWS}
) RETURNING id`

/** Some keys, and the `after` of the next page if there is one. */
export interface KeyPage {
  keys: string[]
  after?: string | undefined
}

type Value = string | number | null

/** The little that is needed of a SQLite connection, be it a file's or a Durable Object's. */
export interface SyncSql {
  all(sql: string, ...values: Value[]): unknown[]
  run(sql: string, ...values: Value[]): void
}

/** Records in a SQLite table. The caller wraps each call in a transaction. */
export class RecordTable {
  readonly #sql: SyncSql
  readonly #sweeps = new SweepSchedule()

  constructor(sql: SyncSql) {
    this.#sql = sql
  }

  decide(prefix: string, requests: readonly StoreRequest[], now: number): Outcome[] {
    const sql = this.#sql
    const writeSet = new WriteSet(
      now,
      (name, key) => sql.all(READ, recordId(prefix, name, key))[0] as StoredRecord,
    )
    const outcomes = requests.map((request) => writeSet.apply(request))
    const changes = writeSet.changes()
    for (const { name, key, record } of changes) {
      const id = recordId(prefix, name, key)
      if (record) shedNotes([record], MAX_ROW_LENGTH)
      if (record)
        sql.run(WRITE, id, record.format, record.states, record.keepUntil, record.bannedUntil ?? null)
      else sql.run(DELETE, id)
    }
    if (changes.length > 0 && this.#sweeps.isDue(changes.length, now)) {
      this.#sweeps.swept(sql.all(SWEEP, now, this.#sweeps.size).length, now)
    }
    return outcomes
  }

  bans(prefix: string, name: string, now: number): Ban[] {
    const { first, end } = idRange(prefix, name)
    const rows = this.#sql.all(BANS, first, end, now) as { id: string; until: number }[]
    return rows.map(({ id, until }) => banOf(id, until, now))
  }

  keysAfter(prefix: string, name: string, after: string | undefined, now: number): KeyPage {
    const { first, end } = idRange(prefix, name)
    const rows = this.#sql.all(KEYS, after ?? first, end) as ({ id: string } & StoredRecord)[]
    const counted = rows.filter(({ states, keepUntil }) => keepUntil >= now && holdsCounts(states))
    return { keys: counted.map(({ id }) => keyOf(id)), after: rows[KEY_ROWS - 1]?.id }
  }

  /** Deletes a page of a budget's records, so that no lock is held for long. Gives the `after` of the next. */
  clearSome(prefix: string, name: string, after: string | undefined): string | undefined {
    const { first, end } = idRange(prefix, name)
    const ids = (this.#sql.all(CLEAR, after ?? first, end) as { id: string }[]).map(({ id }) => id)
    return ids.length < CLEAR_ROWS ? undefined : ids.sort().at(-1)
  }
}
