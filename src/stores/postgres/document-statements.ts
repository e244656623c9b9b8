import { FOREVER } from '../../base/duration.ts'
import type { DocumentWrite } from '../../limits/documents.ts'
import { FORMAT } from '../records/format.ts'
import {
  DAMAGED,
  encodeDocument,
  HEADER_LENGTH,
  headerOf,
  REVISION_PATTERN,
} from '../shared/document-value.ts'
import { literal } from './pool.ts'
import { BEGIN, inTime, list, NOW, setting } from './statements.ts'

const HEADER = `substr(states, 1, ${HEADER_LENGTH})`

/** Without a limit on the server, a session that waits for a locked table would outlast its connection. */
function readLive(table: string, column: string, ids: readonly string[], timeoutMs: number): string[] {
  return [
    setting('statement_timeout', timeoutMs),
    `SELECT id, ${column} AS value FROM ${table} WHERE id = ANY (${list(ids)}) AND keep_until > ${NOW}`,
  ]
}

export function readHeader(table: string, id: string, timeoutMs: number): string[] {
  return readLive(table, HEADER, [id], timeoutMs)
}

export function readValues(table: string, ids: readonly string[], timeoutMs: number): string[] {
  return readLive(table, 'states', ids, timeoutMs)
}

/** It changes one row, or none when the condition does not hold. `id` is the row's. */
export function writeDocument(table: string, id: string, write: DocumentWrite): string {
  const { ifRevision, keepMs } = write
  const value = literal(encodeDocument(write))
  const keepUntil = keepMs === undefined ? FOREVER : `${NOW} + ${keepMs}`
  if (typeof ifRevision === 'string') {
    const orDamaged =
      ifRevision === DAMAGED.revision ? ` OR ${HEADER} !~ '^${headerOf(REVISION_PATTERN)}'` : ''
    return `UPDATE ${table} SET format = ${FORMAT}, states = ${value}, keep_until = ${keepUntil}
      WHERE id = ${literal(id)} AND keep_until > ${NOW} AND (${HEADER} = ${literal(headerOf(ifRevision))}${orDamaged})`
  }
  return `INSERT INTO ${table} AS found (id, format, states, keep_until) VALUES (${literal(id)}, ${FORMAT}, ${value}, ${keepUntil})
    ON CONFLICT (id) DO UPDATE SET format = excluded.format, states = excluded.states, keep_until = excluded.keep_until
    ${ifRevision === null ? `WHERE found.keep_until <= ${NOW}` : ''}`
}

/** Locks in the order of the ids, as everyone does. */
export function deleteDocuments(table: string, ids: readonly string[]): string {
  const locked = `SELECT id FROM ${table} WHERE id = ANY (${list(ids)}) ORDER BY id FOR UPDATE`
  return `DELETE FROM ${table} WHERE id = ANY (ARRAY(${locked}))`
}

/** A transaction of one round trip, which commits only while the server's clock is before `endsAt`. */
export function commitInTime(statements: readonly string[], timeoutMs: number, endsAt: number): string[] {
  return [BEGIN, setting('statement_timeout', timeoutMs), ...statements, `SELECT ${inTime(endsAt)}`, 'COMMIT']
}
