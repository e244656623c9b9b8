// Drives one contender against a running Postgres for a spell on each line of input, and prints its rate.
import { createInterface } from 'node:readline'
import pg from 'pg'
import { RateLimiterPostgres } from 'rate-limiter-flexible'
import { createLimiter } from '../../dist/index.js'
import { postgresStore } from '../../dist/stores/postgres/index.js'

const IN_FLIGHT = 64
const LIMIT = 1e9
const RUN_MS = 500
const [contender, connectionString, keyCount] = process.argv.slice(2)
const pool = new pg.Pool({ connectionString, idleTimeoutMillis: 0 })

/** @returns {Promise<(key: string) => Promise<boolean>>} */
async function headgate() {
  const algorithm = contender.split(' ')[1]
  const store = postgresStore({ pool, refusalCache: false, timeout: '10s' })
  await store.ready()
  const limiter = createLimiter({ name: algorithm, store, limit: LIMIT, window: '1m', algorithm })
  return (key) => limiter.limit(key).then(({ allowed, degraded }) => allowed && !degraded)
}

/** @returns {Promise<(key: string) => Promise<boolean>>} */
function peer() {
  return new Promise((resolve, reject) => {
    const count = (key) => limiter.consume(key).then(({ consumedPoints }) => consumedPoints > 0)
    const options = { storeClient: pool, points: LIMIT, duration: 60 }
    const limiter = new RateLimiterPostgres(options, (error) => (error ? reject(error) : resolve(count)))
  })
}

const count = await (contender.startsWith('headgate') ? headgate() : peer())
let asked = 0

/** @param {() => boolean} isDone @returns {Promise<void>} */
async function run(isDone) {
  const callers = Array.from({ length: IN_FLIGHT }, async () => {
    while (!isDone()) {
      // A stride that visits every key, and not in the order in which their rows lie on disk.
      const at = (asked++ * 7919) % Number(keyCount)
      if (!(await count(`10.0.${at >> 8}.${at & 255}`))) throw new Error('Postgres did not count a request.')
    }
  })
  await Promise.all(callers)
}

/** @param {number} ms @returns {Promise<number>} */
async function rateOver(ms) {
  const [from, started] = [asked, performance.now()]
  await run(() => performance.now() - started >= ms)
  return (asked - from) / ((performance.now() - started) / 1000)
}

for await (const _ of createInterface(process.stdin)) {
  await run(() => asked >= Number(keyCount))
  console.log(await rateOver(RUN_MS))
}
await pool.end()
