import { HeadgateError } from '../../base/errors.ts'
import { isCurrent, versionStatements } from '../records/schema.ts'
import { RecordTable, SQLITE_SCHEMA, type SyncSql } from '../records/table.ts'
import { asError, tooLate } from '../shared/errors.ts'
import { unpackRequest } from '../shared/packing.ts'
import { type Message, OTHER_PROTOCOL, PROTOCOL, packError } from './messages.ts'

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
  #table: RecordTable | undefined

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
      this.#table ??= this.#open()
      const table = this.#table
      return Response.json({ result: this.#storage.transactionSync(() => answer(table, message)) })
    } catch (error) {
      return Response.json(packError(asError(error)), { status: 500 })
    }
  }

  #open(): RecordTable {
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
    return new RecordTable({ all, run: all })
  }
}

function answer(table: RecordTable, message: Message): unknown {
  const { prefix } = message
  const now = Date.now()
  if (message.method === 'bans') return table.bans(prefix, message.name, message.now ?? now)
  if (message.method === 'keys') return table.keysAfter(prefix, message.name, message.after, now)
  if (message.method === 'clear') return table.clearSome(prefix, message.name, message.after)
  if (now >= message.deadline) throw tooLate()
  const outcomes = table.decide(prefix, message.requests.map(unpackRequest), now)
  return outcomes.map((outcome) => (outcome instanceof Error ? packError(outcome) : outcome))
}
