import { ensureSchema } from '../../../stores/postgres/migrate.ts'
import { type PostgresPool, send, withClient } from '../../../stores/postgres/pool.ts'
import { analyticsSchema } from './schema.ts'
import type { Database, Sql, Value } from './sql.ts'

const PATIENCE_MS = 30_000

const BEGIN_WRITING = [
  'BEGIN ISOLATION LEVEL READ COMMITTED',
  // A server that freezes while it writes must not keep the others from writing.
  "SET LOCAL idle_in_transaction_session_timeout = '15s'",
  // "analytic" in ASCII.
  `SELECT pg_advisory_xact_lock(${0x616e616c79746963n})`,
]

interface ClientWithValues {
  query(text: string, values: readonly Value[]): Promise<{ rows: Record<string, Value>[] }>
}

export function postgresDatabase(pool: PostgresPool, namespace: string, createTables: boolean): Database {
  let isSetUp = false

  /** Text from outside is always a value, so a statement holds no other `?` or `headgate_`. */
  function translate(text: string): string {
    let place = 0
    return text.replaceAll('headgate_', `${namespace}headgate_`).replace(/\?/g, () => `$${++place}`)
  }

  function use<T>(writes: boolean, work: (sql: Sql) => Promise<T>): Promise<T> {
    return withClient(pool, PATIENCE_MS, async (client) => {
      if (!isSetUp)
        await ensureSchema(client, analyticsSchema('postgres', namespace), namespace, createTables)
      isSetUp = true
      if (writes) await send(client, BEGIN_WRITING)
      const result = await work(async (text, values = []) => {
        return (await (client as unknown as ClientWithValues).query(translate(text), values)).rows
      })
      if (writes) await send(client, ['COMMIT'])
      return result
    })
  }

  return { read: (work) => use(false, work), write: (work) => use(true, work), close: async () => {} }
}
