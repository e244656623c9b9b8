import { FORMAT, STATES_START, type StoredRecord } from '../records/format.ts'
import type { Schema } from '../records/schema.ts'
import { literal } from './pool.ts'

const CLEAR_ROWS = 1000
export const KEY_ROWS = 1000
const LOCK_SPARE_MS = 50
export const NOW = 'floor(extract(epoch FROM clock_timestamp()) * 1000)::bigint'

/** Results are read as text, which no type parser of the pool's owner changes. */
export const READ_CLOCK: string = `SELECT ${NOW}::text AS now`
export const READ_CLOCK_AND_ID: string = `${READ_CLOCK}, txid_current()::text AS id`

/** The error of `writeRows` past its deadline. Plain SQL can raise none but by a cast that fails. */
export const WRITTEN_TOO_LATE = '22P02'

/** Stated, since under a stricter default a batch would fail where it should wait its turn. */
export const BEGIN = 'BEGIN ISOLATION LEVEL READ COMMITTED'

export function stateSchema(namespace: string): Schema {
  const table = `${namespace}headgate_state`
  return {
    part: 'state',
    version: 1,
    statements: [
      // The free space lets a row's next version stay on its page, where it needs no new index entries.
      `CREATE TABLE IF NOT EXISTS ${table} (
  id text COLLATE "C" PRIMARY KEY,
  format integer NOT NULL DEFAULT ${FORMAT},
  states text NOT NULL DEFAULT '{}',
  keep_until bigint NOT NULL DEFAULT 0,
  banned_until bigint
) WITH (fillfactor = 70)`,
      `CREATE INDEX IF NOT EXISTS headgate_state_expiry ON ${table} (keep_until)`,
      `CREATE INDEX IF NOT EXISTS headgate_state_bans ON ${table} (id) WHERE banned_until IS NOT NULL`,
    ],
  }
}

/** One literal parses faster than an array of them. No value holds a line break, and an empty one is NULL. */
export function list(values: readonly (string | number | undefined)[], type = 'text'): string {
  return `string_to_array(${literal(values.join('\n'))}, E'\\n', '')::${type}[]`
}

export interface Waits {
  /** For the table, which only a migration or an operator locks. */
  tableMs: number
  /** For the rows, which other processes lock in turn. The server then cancels the statement. */
  rowsMs: number
  /** For this process's next statement. The server then ends the session, so that a stopped process frees its rows. */
  holdMs: number
}

export const setting = (name: string, ms: number): string =>
  `SET LOCAL ${name} = ${Math.min(Math.ceil(ms), 2 ** 31 - 1)}`

/**
 * Begins a transaction and locks rows, making an empty one for a new key so that there is something to lock.
 * Everyone locks in the order of the ids, so there is no deadlock.
 */
export function lockRows(table: string, ids: Iterable<string>, { tableMs, rowsMs, holdMs }: Waits): string[] {
  return [
    BEGIN,
    setting('idle_in_transaction_session_timeout', holdMs),
    setting('lock_timeout', tableMs + LOCK_SPARE_MS),
    `LOCK TABLE ${table} IN ROW EXCLUSIVE MODE`,
    setting('statement_timeout', rowsMs),
    `INSERT INTO ${table} (id) SELECT unnest(${list([...ids].sort())})
    ON CONFLICT (id) DO UPDATE SET format = excluded.format WHERE false`,
    'SET LOCAL statement_timeout TO DEFAULT',
  ]
}

/** Tells whether a transaction, by the id from `READ_CLOCK_AND_ID`, was committed. */
export function readStatus(id: string): string {
  return `SELECT txid_status(${literal(id)}::bigint) AS status`
}

export function readRows(table: string, ids: Iterable<string>): string {
  return `SELECT id, format::text, states, keep_until::text FROM ${table} WHERE id = ANY (${list([...ids])})`
}

/** True, or the error `WRITTEN_TOO_LATE` once the server's clock has reached `deadline`. */
export function inTime(deadline: number): string {
  return `(CASE WHEN ${NOW} < ${Math.ceil(deadline)} THEN 'true' ELSE 'headgate: this write came too late' END)::boolean`
}

/** Writes rows that are locked. Once the server's clock has reached `deadline` it fails, so that nothing is committed. */
export function writeRows(
  table: string,
  rows: [string, StoredRecord | undefined][],
  deadline: number,
): string {
  const columns = [
    list(rows.map(([id]) => id)),
    list(rows.map(([, record]) => record?.states ?? '{}')),
    list(
      rows.map(([, record]) => record?.keepUntil ?? 0),
      'bigint',
    ),
    list(
      rows.map(([, record]) => record?.bannedUntil),
      'bigint',
    ),
  ]
  return `INSERT INTO ${table} (id, states, keep_until, banned_until, format)
    SELECT *, ${FORMAT} FROM unnest(${columns}) WHERE (SELECT ${inTime(deadline)})
    ON CONFLICT (id) DO UPDATE SET format = excluded.format, states = excluded.states,
      keep_until = excluded.keep_until, banned_until = excluded.banned_until`
}

export function sweepRows(table: string, now: number | undefined, size: number): string {
  return `DELETE FROM ${table} WHERE id = ANY (ARRAY(
    SELECT id FROM ${table} WHERE keep_until < ${now ?? `(SELECT ${NOW})`} ORDER BY keep_until LIMIT ${size} FOR UPDATE SKIP LOCKED))`
}

export function readBans(table: string, first: string, end: string, now: number | undefined): string {
  return `SELECT id, banned_until::text AS until, now::text FROM ${table}, (SELECT ${now ?? NOW} AS now) AS clock
    WHERE id >= ${literal(first)} AND id < ${literal(end)} AND banned_until > now`
}

/** One page of rows. Those that have expired show no states. */
export function readKeys(table: string, after: string, end: string): string {
  return `SELECT id, CASE WHEN keep_until >= ${NOW} THEN ${STATES_START} ELSE '{}' END AS states FROM ${table}
    WHERE id > ${literal(after)} AND id < ${literal(end)} ORDER BY id LIMIT ${KEY_ROWS}`
}

/** Deletes one page. The second statement gives its last id, or NULL when nothing was left. */
export function clearRows(table: string, after: string, end: string): string[] {
  const page = `SELECT id FROM ${table} WHERE id > ${literal(after)} AND id < ${literal(end)}
    AND format <= ${FORMAT} ORDER BY id LIMIT ${CLEAR_ROWS} FOR UPDATE`
  const deletion = `DELETE FROM ${table} WHERE id = ANY (ARRAY(${page})) RETURNING id`
  return [BEGIN, `WITH gone AS (${deletion}) SELECT max(id) AS last FROM gone`, 'COMMIT']
}
