import { HeadgateError, wrongValue } from '../../base/errors.ts'
import { isUntrusted, warnOfSocketsOnWorkers } from '../shared/advice.ts'
import { Countdown } from '../shared/deadline.ts'

export interface QueryResult {
  rows: Record<string, unknown>[]
  rowCount: number | null
}

export interface PostgresClient {
  /** Given several statements, it gives a list with a result for each. */
  query(sql: string): Promise<unknown>
  release(destroy?: boolean): void
  on(event: 'error', listener: (error: Error) => void): unknown
  removeListener(event: 'error', listener: (error: Error) => void): unknown
}

/** The part of a `pg.Pool` that is used. */
export interface PostgresPool {
  readonly totalCount: number
  readonly options?: object
  connect(): Promise<PostgresClient>
  on(event: 'error', listener: (error: Error) => void): unknown
}

const ignore = (): void => {}
const guarded = new WeakSet<PostgresPool>()

/** Checks the option, and keeps an idle client's error, such as a restart causes, from ending the process. */
export function readPool(pool: PostgresPool): PostgresPool {
  // A lone client has no count. It would mix these transactions with its owner's queries.
  if (typeof pool?.connect !== 'function' || typeof pool.totalCount !== 'number') {
    // Named by its type alone, since a connection string given here holds a password.
    wrongValue(['pool'], typeof pool === 'string' ? 'a string' : pool, 'a Pool from the package pg')
  }
  warnOfSocketsOnWorkers('pg.Pool')
  if (!guarded.has(pool)) pool.on('error', ignore)
  guarded.add(pool)
  return pool
}

/** Quotes text for SQL, whatever `standard_conforming_strings` is set to. */
export function literal(text: string): string {
  return `E'${text.replace(/['\\]/g, '$&$&')}'`
}

/** Sends statements in one round trip. Nothing is prepared, so it works through PgBouncer in transaction mode. */
export async function send(client: PostgresClient, statements: readonly string[]): Promise<QueryResult[]> {
  return [await client.query(statements.join(';\n'))].flat() as QueryResult[]
}

/** `pg` checks the certificate under `sslmode=require`, where psql and most other clients do not. */
function explainCertificate(cause: Error): never {
  if (!isUntrusted(cause)) throw cause
  const problem = `The certificate of Postgres is not trusted (${cause.message}), and pg checks it even under sslmode=require.`
  const fix =
    'Add sslrootcert=FILE to the URL, with the certificate of the CA. To encrypt without checking, add uselibpqcompat=true beside sslmode=require.'
  throw new HeadgateError('STORE_FAILED', `${problem} ${fix}`, { cause })
}

interface PoolOptions {
  max?: number
  allowExitOnIdle?: boolean | undefined
}

export const sizeOf = (pool: PostgresPool): number =>
  (pool.options as PoolOptions | undefined)?.max ?? Infinity

/**
 * A pool lets a process end only once its clients have been idle for a while, which a poll each second would prevent.
 * `pg` has no setting for one release, so the pool's own is changed for the length of this call.
 */
function releaseUnreferenced(pool: PostgresPool, client: PostgresClient): void {
  const options: PoolOptions = pool.options ?? {}
  const { allowExitOnIdle } = options
  options.allowExitOnIdle = true
  try {
    client.release(false)
  } finally {
    options.allowExitOnIdle = allowExitOnIdle
  }
}

/**
 * Lends a client to `work`. One that fails is destroyed, which rolls its transaction back; so is one that is
 * silent for `patienceMs`, which would otherwise be lost to the pool for as long as TCP takes to give up. After
 * work in the background, the idle client keeps no process alive.
 */
export async function withClient<T>(
  pool: PostgresPool,
  patienceMs: number,
  work: (client: PostgresClient, discard: () => void) => Promise<T>,
  isBackground = false,
): Promise<T> {
  const client = await pool.connect().catch(explainCertificate)
  let held = true
  const release = (destroy: boolean): void => {
    if (!held) return
    held = false
    watchdog.stop()
    if (isBackground && !destroy) releaseUnreferenced(pool, client)
    else client.release(destroy)
    client.removeListener('error', ignore)
  }
  const discard = (): void => release(true)
  const watchdog = new Countdown(patienceMs, discard)
  client.on('error', ignore)
  try {
    const result = await work(client, discard)
    release(false)
    return result
  } finally {
    release(true)
  }
}
