import type { Worker } from 'node:worker_threads'
import { analyticsSchemas, isTooNew } from './schema.ts'
import type { Database, Sql, Value, Work } from './sql.ts'

const PATIENCE_MS = 10_000

/** Text, since a bundler would neither copy a worker's file nor leave a function's source alone. */
const THREAD = `
const { parentPort, workerData: { file, origins } } = require('node:worker_threads')
function loadDriver([origin, ...others]) {
  try {
    return require('node:module').createRequire(origin)('better-sqlite3')
  } catch (error) {
    if (others.length === 0) throw error
    return loadDriver(others)
  }
}
const database = new (process.getBuiltinModule('node:sqlite')?.DatabaseSync ?? loadDriver(origins))(file)
database.exec('PRAGMA busy_timeout = ${PATIENCE_MS}; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON')
const prepared = new Map()
function run([text, values]) {
  if (prepared.size >= 50) prepared.clear()
  if (!prepared.has(text)) prepared.set(text, database.prepare(text))
  if (/^(?:SELECT|WITH)/.test(text)) return prepared.get(text).all(...values)
  prepared.get(text).run(...values)
  return []
}
parentPort.on('message', (message) => {
  if (!message) return database.close(), parentPort.close()
  try {
    parentPort.postMessage(JSON.stringify(run(JSON.parse(message))))
  } catch (error) {
    parentPort.postMessage({ failure: error.message })
  }
})`

/**
 * Creates the file and its tables, or checks and migrates them, without blocking on another process's lock. Says
 * whether they have the extension, which a file that may only be read cannot get.
 */
async function prepareFile(file: string): Promise<boolean> {
  const { isBusy, openSqlite } = await import('../../../stores/sqlite/open.ts')
  const [base, extension] = analyticsSchemas('sqlite')
  for (const giveUpAt = performance.now() + PATIENCE_MS; ; ) {
    try {
      openSqlite(file, base, extension).close()
      return true
    } catch (error) {
      if (isTooNew(error) || performance.now() > giveUpAt) throw error
      if (!isBusy(error)) break
      await new Promise((resolve) => setTimeout(resolve, 5 + Math.random() * 20))
    }
  }
  openSqlite(file, base).close()
  return false
}

/** A SQLite file whose statements run on a thread of their own, where waiting and sorting hold up no request. */
export class SqliteThread implements Database {
  readonly #file: string
  #worker: Worker | undefined
  #isExtended = false
  #last: Promise<unknown> = Promise.resolve()
  #pending: { resolve(rows: Record<string, Value>[]): void; reject(error: Error): void } | undefined

  constructor(file: string) {
    this.#file = process.getBuiltinModule('node:path').resolve(file)
  }

  read<T>(work: Work<T>): Promise<T> {
    return this.#inTurn(async () => {
      this.#worker ??= await this.#start()
      this.#worker.ref()
      return work(this.#sql, this.#isExtended).finally(() => this.#worker?.unref())
    })
  }

  write<T>(work: Work<T>): Promise<T> {
    return this.read(async (sql, isExtended) => {
      await sql('BEGIN IMMEDIATE')
      try {
        const result = await work(sql, isExtended)
        await sql('COMMIT')
        return result
      } catch (error) {
        // After some errors, such as a full disk, SQLite has rolled back by itself.
        await sql('ROLLBACK').catch(() => {})
        throw error
      }
    })
  }

  close(): Promise<void> {
    return this.#inTurn(async () => {
      const worker = this.#worker
      worker?.ref()
      worker?.postMessage('')
      if (worker) await new Promise((resolve) => worker.once('exit', resolve))
    })
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#last.then(work)
    this.#last = result.catch(() => {})
    return result
  }

  readonly #sql: Sql = (text, values = []) =>
    new Promise((resolve, reject) => {
      if (!this.#worker) throw new Error('The SQLite thread has ended.')
      this.#pending = { resolve, reject }
      // One string crosses threads faster than thousands.
      this.#worker.postMessage(JSON.stringify([text, values]))
    })

  async #start(): Promise<Worker> {
    this.#isExtended = await prepareFile(this.#file)
    const { Worker: Thread } = process.getBuiltinModule('node:worker_threads')
    const origins = [import.meta.url, `${process.cwd()}/package.json`].filter(Boolean)
    // The app's own flags would load its instrumentation again, or make the text above a module.
    const execArgv = ['--no-warnings']
    return new Thread(THREAD, { eval: true, execArgv, workerData: { file: this.#file, origins } })
      .on('message', (answer: string | { failure: string }) => {
        if (typeof answer === 'string') this.#pending?.resolve(JSON.parse(answer))
        else this.#pending?.reject(new Error(answer.failure))
      })
      .on('error', (error) => this.#pending?.reject(error))
      .on('exit', () => {
        this.#worker = undefined
        this.#pending?.reject(new Error('The SQLite thread has ended.'))
      })
  }
}
