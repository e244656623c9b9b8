import { FOREVER } from '../../base/duration.ts'
import type { DocumentWrite, StoredDocument } from '../../limits/documents.ts'
import { decodeDocument, encodeDocument, HEADER_LENGTH, mayWrite } from '../shared/document-value.ts'
import { documentId, FORMAT } from './format.ts'
import { SweepSchedule } from './sweep.ts'
import { SWEEP, type SyncSql } from './table.ts'

const HEADER = `SELECT substr(states, 1, ${HEADER_LENGTH}) AS states FROM headgate_state WHERE id = ? AND keep_until > ?`
const READ = 'SELECT id, states FROM headgate_state WHERE id >= ? AND id < ? AND keep_until > ? ORDER BY id'
const INSERT = `INSERT INTO headgate_state (id, format, states, keep_until) VALUES (?, ${FORMAT}, ?, ?)`
const DELETE = 'DELETE FROM headgate_state WHERE id >= ? AND id < ?'

interface Row {
  id: string
  states: unknown
}

/** The first row has the document's id, and the others add a space and a number to it. */
const rangeOf = (first: string): [string, string] => [first, `${first}!`]

function* partsOf(value: string, length: number): Generator<string> {
  for (let from = 0; from < value.length; ) {
    const splitsPair = (value.codePointAt(from + length - 1) ?? 0) > 0xffff
    const to = from + length + Number(splitsPair)
    yield value.slice(from, to)
    from = to
  }
}

/** Documents among the records of a SQLite table. The caller wraps each change in a transaction. */
export class DocumentTable {
  readonly #sql: SyncSql
  readonly #partLength: number
  readonly #sweeps = new SweepSchedule()

  /** A document is cut into rows of `partLength` characters, of which there may be 1,000. */
  constructor(sql: SyncSql, partLength: number) {
    this.#partLength = partLength
    this.#sql = sql
  }

  revisionOf(prefix: string, id: string, now: number): string | undefined {
    const [row] = this.#sql.all(HEADER, documentId(prefix, id), now) as Row[]
    return row && decodeDocument(row.states).revision
  }

  read(prefix: string, id: string, now: number): StoredDocument | undefined {
    const first = documentId(prefix, id)
    const [head, ...rest] = this.#sql.all(READ, ...rangeOf(first), now) as Row[]
    if (head?.id !== first) return undefined
    const { revision, text } = decodeDocument(head.states)
    return { revision, text: text + rest.map(({ states }) => states).join('') }
  }

  write(prefix: string, write: DocumentWrite, now: number): boolean {
    const { id, keepMs } = write
    if (!mayWrite(write, this.revisionOf(prefix, id, now))) return false
    this.remove(prefix, [id])
    const first = documentId(prefix, id)
    const keepUntil = keepMs === undefined ? FOREVER : now + keepMs
    const parts = [...partsOf(encodeDocument(write), this.#partLength)]
    for (const [at, part] of parts.entries())
      this.#sql.run(INSERT, at === 0 ? first : `${first} ${String(at).padStart(3, '0')}`, part, keepUntil)
    // There may be no batch to do the cleaning.
    if (this.#sweeps.isDue(parts.length, now))
      this.#sweeps.swept(this.#sql.all(SWEEP, now, this.#sweeps.size).length, now)
    return true
  }

  remove(prefix: string, ids: readonly string[]): void {
    for (const id of ids) this.#sql.run(DELETE, ...rangeOf(documentId(prefix, id)))
  }
}
