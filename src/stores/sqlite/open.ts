import { closeSync, mkdirSync, openSync } from 'node:fs'
import { dirname } from 'node:path'
import { HeadgateError } from '../../base/errors.ts'
import { loadSqlite, type SqliteDatabase } from '../drivers/sqlite.ts'
import { isCurrent, type Schema, versionStatements } from '../records/schema.ts'

const SQLITE_BUSY = 5

/** Whether an error, or its cause, only says that another connection holds the file just now. */
export function isBusy(error: unknown): boolean {
  const { code, errcode = 0, cause } = Object(error)
  return (
    (errcode & 0xff) === SQLITE_BUSY ||
    String(code).startsWith('SQLITE_BUSY') ||
    (cause !== undefined && isBusy(cause))
  )
}

/** Runs `work` holding the write lock from the start: a read that turns into a write cannot wait for it. */
export function inTransaction<T>(database: SqliteDatabase, work: () => T): T {
  database.exec('BEGIN IMMEDIATE')
  try {
    const result = work()
    database.exec('COMMIT')
    return result
  } catch (error) {
    try {
      database.exec('ROLLBACK')
    } catch {
      // After some errors, such as a full disk, SQLite has rolled back by itself.
    }
    throw error
  }
}

/** Keys are addresses and API keys, so a new file is for its owner's eyes alone. */
function createPrivately(path: string): void {
  mkdirSync(dirname(path), { recursive: true })
  try {
    // Never opens a file that exists: closing it would drop the locks that this process holds on it.
    closeSync(openSync(path, 'wx', 0o600))
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
  }
}

function setUp(database: SqliteDatabase, schemas: readonly Schema[], path: string): void {
  const isMissing = (schema: Schema): boolean => {
    const { read } = versionStatements(schema, 'headgate_versions')
    const tables = database.prepare("SELECT 1 FROM sqlite_master WHERE name = 'headgate_versions'").all()
    const [row] = tables.length > 0 ? (database.prepare(read).all() as { version: string }[]) : []
    return !isCurrent(schema, row?.version, path)
  }
  // First, since a change of journal mode would already write to a newer release's file.
  const inPlace = schemas.filter(isMissing).length === 0
  database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL')
  if (inPlace) return
  inTransaction(database, () => {
    for (const schema of schemas.filter(isMissing)) {
      const { create, write } = versionStatements(schema, 'headgate_versions')
      database.exec([create, ...schema.statements, write].join(';'))
    }
  })
}

/**
 * Opens a file that other processes may be opening or using too, and creates it and its tables if need be.
 * Neither this nor a statement ever blocks on a lock: it throws an error that `isBusy` knows, to be tried again.
 */
export function openSqlite(path: string, ...schemas: Schema[]): SqliteDatabase {
  const Database = loadSqlite()
  let database: SqliteDatabase | undefined
  try {
    if (path !== ':memory:') createPrivately(path)
    database = new Database(path)
    database.exec('PRAGMA busy_timeout = 0')
    setUp(database, schemas, path)
    return database
  } catch (cause) {
    database?.close()
    if (cause instanceof HeadgateError) throw cause
    const problem = `The SQLite file ${JSON.stringify(path)} cannot be opened: ${(cause as Error).message}.`
    const fix = isBusy(cause) ? 'Another process holds its lock.' : 'Check the path and its permissions.'
    throw new HeadgateError('SQLITE_OPEN_FAILED', `${problem} ${fix}`, { cause })
  }
}
