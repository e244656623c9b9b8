import { HeadgateError } from '../../base/errors.ts'
import type { StoredDocument } from '../../limits/documents.ts'
import { DocumentTable } from '../records/document-table.ts'
import { isCurrent, versionStatements } from '../records/schema.ts'
import { RecordTable, SQLITE_SCHEMA, type SyncSql } from '../records/table.ts'
import { asError, tooLate } from '../shared/errors.ts'
import { unpackRequest } from '../shared/packing.ts'
import { type Message, OTHER_PROTOCOL, PROTOCOL, packError } from './messages.ts'

/** A reply to a read ends once it has this many characters, since an object has little memory. */
const READ_AT_ONCE = 2_000_000
/** Rows are billed, and no counts share the object, so they are longer than in a file. */
const DOCUMENT_ROW_LENGTH = 16_000

interface Tables {
  records: RecordTable
  documents: DocumentTable
}

/** The part of a `DurableObjectState` that is used. */
export interface ObjectState {
  storage: {
    sql: { exec(query: string, ...values: (string | number | null)[]): { toArray(): unknown[] } }
    transactionSync<T>(work: () => T): T
  }
}

/** The Durable Object behind `durableObjectStore`. Export it from your Worker, with SQLite storage. */
export class HeadgateObject {
  readonly #storage: ObjectState['storage']
  #tables: Tables | undefined

  constructor(state: ObjectState) {
    this.#storage = state.storage
  }

  async fetch(request: Request): Promise<Response> {
    try {
      const message = (await request.json()) as Message
      if (!(message.protocol >= 1 && message.protocol <= PROTOCOL)) {
        const problem = `${OTHER_PROTOCOL} ${PROTOCOL} and its caller another.`
        throw new HeadgateError('STORE_FAILED', `${problem} Deploy both with one release of headgate.`)
      }
      this.#tables ??= this.#open()
      const tables = this.#tables
      return Response.json({ result: this.#storage.transactionSync(() => answer(tables, message)) })
    } catch (error) {
      return Response.json(packError(asError(error)), { status: 500 })
    }
  }

  #open(): Tables {
    const all: SyncSql['all'] = (query, ...values) => this.#storage.sql.exec(query, ...values).toArray()
    const { create, read, write } = versionStatements(SQLITE_SCHEMA, 'headgate_versions')
    try {
      all(create)
    } catch (cause) {
      const fix = 'List HeadgateObject under new_sqlite_classes in its migration.'
      throw new HeadgateError(
        'STORE_FAILED',
        `The Durable Object's SQLite storage failed: ${asError(cause).message}. ${fix}`,
      )
    }
    const [row] = all(read) as { version: string }[]
    if (!isCurrent(SQLITE_SCHEMA, row?.version, 'The Durable Object')) {
      for (const statement of [...SQLITE_SCHEMA.statements, write]) all(statement)
    }
    const sql = { all, run: all }
    return { records: new RecordTable(sql), documents: new DocumentTable(sql, DOCUMENT_ROW_LENGTH) }
  }
}

function readSome(
  documents: DocumentTable,
  prefix: string,
  ids: readonly string[],
  now: number,
): (StoredDocument | false)[] {
  const found: (StoredDocument | false)[] = []
  for (let length = 0; found.length < ids.length && length < READ_AT_ONCE; ) {
    const document = documents.read(prefix, ids[found.length], now)
    length += document?.text.length ?? 0
    found.push(document ?? false)
  }
  return found
}

function answer({ records, documents }: Tables, message: Message): unknown {
  const { prefix } = message
  const now = Date.now()
  if ('deadline' in message && now >= message.deadline) throw tooLate()
  switch (message.method) {
    case 'decide':
      return records
        .decide(prefix, message.requests.map(unpackRequest), now)
        .map((outcome) => (outcome instanceof Error ? packError(outcome) : outcome))
    case 'bans':
      return records.bans(prefix, message.name, message.now ?? now)
    case 'keys':
      return records.keysAfter(prefix, message.name, message.after, now)
    case 'clear':
      return records.clearSome(prefix, message.name, message.after)
    case 'revisionOf':
      return documents.revisionOf(prefix, message.id, now) ?? false
    case 'read':
      return readSome(documents, prefix, message.ids, now)
    case 'write':
      return documents.write(prefix, message.write, now)
    case 'remove':
      return documents.remove(prefix, message.ids)
    case 'now':
      return now
  }
}
