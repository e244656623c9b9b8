import { loadDriver } from './load.ts'

export type SqlValue = string | number | bigint | Uint8Array | null

/** What `node:sqlite` and better-sqlite3 have in common. */
export interface SqliteDatabase {
  exec(sql: string): void
  prepare(sql: string): {
    all(...values: SqlValue[]): unknown[]
    run(...values: SqlValue[]): { changes: number | bigint }
  }
  close(): void
}

export type SqliteDriver = new (path: string) => SqliteDatabase

/** `node:sqlite` where the runtime has it, and otherwise better-sqlite3. */
export function loadSqlite(): SqliteDriver {
  const builtIn = process.getBuiltinModule('node:sqlite') as { DatabaseSync: SqliteDriver } | undefined
  // Version 13 needs a Node that has its own SQLite.
  return builtIn?.DatabaseSync ?? loadDriver(['better-sqlite3'], 'SQLite on Node 20', 'better-sqlite3@12')
}
