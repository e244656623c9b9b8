import { mkdirSync } from 'node:fs'
import { PGlite } from '@electric-sql/pglite'
import { drizzle as onServer } from 'drizzle-orm/node-postgres'
import { migrate as migrateServer } from 'drizzle-orm/node-postgres/migrator'
import type { PgDatabase, PgQueryResultHKT } from 'drizzle-orm/pg-core'
import { drizzle as embedded } from 'drizzle-orm/pglite'
import { migrate as migrateEmbedded } from 'drizzle-orm/pglite/migrator'
import { Pool } from 'pg'

/** The database, or a transaction on it. */
export type Database = PgDatabase<PgQueryResultHKT>

interface Connection {
  db: Database
  migrate(): Promise<void>
}

const casing = 'snake_case'
const migrations = { migrationsFolder: 'db/migrations' }

function connect(): Connection {
  const { DATABASE_URL, DATA_DIR = '.data', NEXT_PHASE } = process.env
  // A build loads this module in several processes, and runs no query.
  if (NEXT_PHASE === 'phase-production-build') return { db: onServer.mock(), migrate: async () => {} }
  if (DATABASE_URL) {
    const client = new Pool({ connectionString: DATABASE_URL }).on('error', console.error)
    const db = onServer({ client, casing })
    return { db, migrate: () => migrateServer(db, migrations) }
  }
  mkdirSync(DATA_DIR, { recursive: true })
  const db = embedded({ client: new PGlite(DATA_DIR), casing })
  return { db, migrate: () => migrateEmbedded(db, migrations) }
}

// Next.js loads a module once for each bundle, and PGlite's folder may be opened only once.
const shared = globalThis as { portalConnection?: Connection }
shared.portalConnection ??= connect()

export const { db, migrate } = shared.portalConnection
