import { ensureSchema } from '../../../stores/postgres/migrate.ts'
import { type PostgresClient, type PostgresPool, send, withClient } from '../../../stores/postgres/pool.ts'
import { analyticsSchemas, isTooNew } from './schema.ts'
import type { Database, Value, Work } from './sql.ts'

const PATIENCE_MS = 30_000
const MIGRATE_AGAIN_MS = 60_000
/** "analytic" in ASCII. */
const LOCK_OUT_WRITERS = `SELECT pg_advisory_xact_lock(${0x616e616c79746963n})`

// Every query of a table waits behind an ALTER TABLE that is itself waiting, as it would for a backup.
const BEFORE_MIGRATING = ["SET LOCAL lock_timeout = '5s'", LOCK_OUT_WRITERS]

const BEGIN_WRITING = [
  'BEGIN ISOLATION LEVEL READ COMMITTED',
  // A server that freezes while it writes must not keep the others from writing.
  "SET LOCAL idle_in_transaction_session_timeout = '15s'",
  LOCK_OUT_WRITERS,
]

interface ClientWithValues {
  query(text: string, values: readonly Value[]): Promise<{ rows: Record<string, Value>[] }>
}

export function postgresDatabase(pool: PostgresPool, namespace: string, createTables: boolean): Database {
  const [base, extension] = analyticsSchemas('postgres', namespace)
  const migration = { ...extension, statements: [...BEFORE_MIGRATING, ...extension.statements] }
  let isSetUp = false
  let isExtended = false
  let migrateAt = 0

  /** A role that may not alter the tables, or a team that has yet to run its migration, still gets what they hold. */
  async function extend(client: PostgresClient): Promise<boolean> {
    const mayMigrate = createTables && performance.now() >= migrateAt
    try {
      await ensureSchema(client, migration, namespace, mayMigrate)
      return true
    } catch (error) {
      if (isTooNew(error)) throw error
      if (!mayMigrate) return false
      migrateAt = performance.now() + MIGRATE_AGAIN_MS
      await send(client, ['ROLLBACK'])
      return false
    }
  }

  /** Text from outside is always a value, so a statement holds no other `?` or `headgate_`. */
  function translate(text: string): string {
    let place = 0
    return text.replaceAll('headgate_', `${namespace}headgate_`).replace(/\?/g, () => `$${++place}`)
  }

  function use<T>(writes: boolean, work: Work<T>): Promise<T> {
    return withClient(pool, PATIENCE_MS, async (client) => {
      if (!isSetUp) await ensureSchema(client, base, namespace, createTables)
      isSetUp = true
      if (!isExtended && (await extend(client))) isExtended = true
      if (writes) await send(client, BEGIN_WRITING)
      const result = await work(async (text, values = []) => {
        return (await (client as unknown as ClientWithValues).query(translate(text), values)).rows
      }, isExtended)
      if (writes) await send(client, ['COMMIT'])
      return result
    })
  }

  return { read: (work) => use(false, work), write: (work) => use(true, work), close: async () => {} }
}
