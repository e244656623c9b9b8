import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { readBudget } from '../../src/limits/budget.ts'
import { createLimiter } from '../../src/limits/limiter.ts'
import { createClaim, type StoreEvent } from '../../src/limits/store.ts'
import { PostgresBackend } from '../../src/stores/postgres/backend.ts'
import {
  type PostgresStoreOptions,
  postgresSchemaSql,
  postgresStore,
} from '../../src/stores/postgres/index.ts'
import { withClient } from '../../src/stores/postgres/pool.ts'
import { projectRoot, runProgram } from '../support/cli.ts'
import { sleepInTicks } from '../support/in-ticks.ts'
import { MAY_INSTALL } from '../support/install.mjs'
import { query, startPgBouncer, startPostgres } from '../support/postgres.mjs'
import { race } from '../support/race.ts'
import { documentSuite, expectLateChangesDropped, fresh, holdable } from './document-suite.ts'
import { askedTwoHoursAhead, fixture, hourly, PATIENT, recordSuite } from './record-suite.ts'

const server = await startPostgres()
afterAll(() => server?.stop())

function poolFor(url: string, config: pg.PoolConfig = {}) {
  const pool = new pg.Pool({ connectionString: url, ...config })
  onTestFinished(() => pool.end())
  return pool
}

function open(url: string, options: Partial<PostgresStoreOptions> = {}) {
  return postgresStore({ ...PATIENT, ...options, pool: options.pool ?? poolFor(url) })
}

const raceOn = (url: string) =>
  race(`import pg from 'pg'; import { postgresStore } from 'headgate/postgres'
    const store = postgresStore({ pool: new pg.Pool({ connectionString: '${url}' }), timeout: '30s' })`)

/** A pool that shows each round trip to `before`, which may hold it up. */
function watchedPool(url: string, before: (sql: string) => unknown) {
  return poolFor(url).on('connect', (client) => {
    const send = client.query.bind(client)
    client.query = (async (sql: string) => send((await before(sql)) ?? sql)) as never
  })
}

describe.skipIf(!server)('the Postgres store', () => {
  recordSuite({
    open: (options) => open(server.url, options),
    async loadFixture() {
      const url = await server.newDatabase()
      await query(url, fixture('postgres-v1.sql') + fixture('settling-v1.sql'))
      const readNewer = () => query(url, "SELECT * FROM headgate_state WHERE id = 'fixture api newer'")
      return { open: (options) => open(url, options), readNewer }
    },
  })

  documentSuite({
    open: (options) => open(server.url, options),
    loadFixture: () => query(server.url, fixture('postgres-documents-v1.sql')),
  })

  describe('documents', () => {
    test('a change that reaches the server after its deadline does nothing', async () => {
      const line = holdable()
      const pool = watchedPool(server.url, line.passed)
      const settings = { pool, label: 'Postgres', prefix: 'late', namespace: '', createTables: true }
      await expectLateChangesDropped(new PostgresBackend(settings).documents, line.holdUp)
    })

    test('need only the tables of the first release, and writing them deletes those that have expired', async () => {
      const url = await server.newDatabase()
      await query(url, fixture('postgres-v1.sql') + fixture('postgres-documents-v1.sql'))
      expect(await open(url, { createTables: false }).documents.write(fresh('a'))).toBe(true)
      const rows = await query(
        url,
        "SELECT id FROM headgate_state WHERE id ~ '#doc (a|head|lapsed)$' ORDER BY id",
      )
      expect(rows).toEqual([{ id: 'fleet#doc head' }, { id: 'headgate#doc a' }])
    })

    test('that wait for a lock take one connection, and hold up neither counting nor polls', async () => {
      const pool = poolFor(server.url, { max: 4 })
      const store = open('', { pool, prefix: 'crowd' })
      const first = fresh('a')
      await store.documents.write(first)
      const holder = await poolFor(server.url).connect()
      await holder.query("BEGIN; SELECT FROM headgate_state WHERE id = 'crowd#doc a' FOR UPDATE")
      const writes = Array.from({ length: 20 }, () => store.documents.write(fresh('a')))
      expect(await hourly(store, 1).limit('k')).toMatchObject({ allowed: true, degraded: false })
      expect([await store.documents.revisionOf('a'), pool.totalCount]).toEqual([first.revision, 2])
      await holder.query('COMMIT').then(() => holder.release())
      expect(await Promise.all(writes)).toEqual(Array(20).fill(true))
    })

    test("are polled without keeping a process alive through its own pool's idle time", async () => {
      const source = `import pg from 'pg'; import { postgresStore } from 'headgate/postgres'
        const pool = new pg.Pool({ connectionString: '${server.url}', idleTimeoutMillis: 600_000 })
        const { documents } = postgresStore({ pool, timeout: '30s' })
        await documents.revisionOf('head')
        console.log(await documents.revisionOf('head'), pool.options.allowExitOnIdle)`
      const result = await runProgram(process.execPath, ['--input-type=module', '--eval', source], {
        cwd: projectRoot,
      })
      expect(result).toEqual({ code: 0, stdout: 'undefined false\n', stderr: '' })
    })
  })

  test('four processes create the tables at once, and then pass exactly the limit', async () => {
    await raceOn(await server.newDatabase())
  })

  test('works through PgBouncer in transaction mode', MAY_INSTALL, async (context) => {
    const bouncer = (await startPgBouncer(await server.newDatabase())) ?? context.skip()
    onTestFinished(bouncer.stop)
    const limiters = [1, 2].map(() => hourly(open(bouncer.url), 6))
    const decisions = await Promise.all(limiters.flatMap((each) => [1, 2, 3, 4].map(() => each.limit('k'))))
    expect(decisions.map(({ reason }) => reason).sort()).toEqual(['limit', 'limit', ...Array(6).fill('ok')])
    await raceOn(bouncer.url)
  })

  test('a batch takes two round trips, and one when it only reads', async () => {
    const trips = vi.fn()
    const store = open('', { pool: watchedPool(server.url, trips) })
    await store.ready()
    for (const [method, count] of [
      ['limit', 2],
      ['peek', 1],
    ] as const) {
      trips.mockClear()
      await Promise.all(
        Array.from({ length: 200 }, (_, index) => hourly(store, 5, 'trips')[method](`k${index}`)),
      )
      expect(trips).toHaveBeenCalledTimes(count)
    }
  })

  test('claims in opposite orders never deadlock, and are atomic across keys', async () => {
    const url = await server.newDatabase()
    await query(
      url,
      `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET default_transaction_isolation = serializable`,
    )
    const budgets = ['a', 'b', 'c'].map((name) => readBudget({ limit: 100, window: '1h' }, [], name))
    const claims = budgets.map((budget) => createClaim(budget, budget.name, 1, budget.meters))
    const answers = await Promise.all(
      [claims, claims.toReversed(), claims, claims.toReversed()].map(async (order) => {
        const store = open(url)
        const own = []
        for (let call = 0; call < 40; call++)
          own.push(...(await store.decide([{ operation: 'take', claims: order, now: 0 }])))
        return own
      }),
    )
    expect(answers.flat().filter(({ degraded }) => degraded)).toEqual([])
    expect(answers.flat().filter(({ ok }) => ok)).toHaveLength(100)
  })

  test("goes by the server's clock", async () => {
    expect(await askedTwoHoursAhead(open(server.url))).toBe('limit')
  })

  test("is not misled by the pool's type parsers or string settings", async () => {
    const config = {
      types: { getTypeParser: (id: number) => (id === 25 ? String : () => 'odd') },
      options: '-c standard_conforming_strings=off',
    }
    const url = await server.newDatabase()
    await open(url).ready()
    const limiter = hourly(open('', { pool: poolFor(url, config as never) }), 1)
    expect([(await limiter.limit("\\'")).reason, (await limiter.limit("\\'")).reason]).toEqual([
      'ok',
      'limit',
    ])
  })

  test('deletes expired rows as it works, and keeps the rest', async () => {
    const url = await server.newDatabase()
    const limiter = hourly(open(url), 5)
    await query(
      url,
      `${postgresSchemaSql()} INSERT INTO headgate_state (id, keep_until) SELECT 'old ' || n, n FROM generate_series(1, 2500) AS n`,
    )
    await limiter.ban('kept', 'forever')
    for (let call = 0; call < 2; call++) await limiter.limit('live')
    const ids = await query(url, 'SELECT id FROM headgate_state ORDER BY id')
    expect(ids).toEqual([{ id: 'headgate api kept' }, { id: 'headgate api live' }])
  })

  test('a connection that stays silent is destroyed, not lost to the pool', async () => {
    const pool = poolFor(server.url)
    await expect(withClient(pool, 50, (client) => client.query('SELECT pg_sleep(30)'))).rejects.toThrow(
      /terminated/,
    )
    expect(pool.totalCount).toBe(0)
  })

  describe('the tables', () => {
    test('are created once by many stores at once', async () => {
      const url = await server.newDatabase()
      await Promise.all(Array.from({ length: 16 }, () => open(url).ready()))
      expect(await query(url, 'SELECT * FROM headgate_versions')).toEqual([{ part: 'state', version: 1 }])
    })

    test('can be made by printed SQL, in a schema, for a role that may not create them', async () => {
      const url = await server.newDatabase()
      await query(url, 'CREATE SCHEMA "Limits"; CREATE ROLE app LOGIN; GRANT USAGE ON SCHEMA "Limits" TO app')
      const store = open(url.replace('headgate@', 'app@'), { schema: 'Limits' })
      await expect(store.ready()).rejects.toMatchObject({ code: 'SCHEMA_MISSING' })
      const sql = postgresSchemaSql({ schema: 'Limits' })
      await query(
        url,
        `${sql}${sql} GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA "Limits" TO app`,
      )
      expect(await hourly(store, 2).limit('k')).toMatchObject({ remaining: 1, degraded: false })
    })

    test('are not created when createTables is false', async () => {
      const url = await server.newDatabase()
      await expect(open(url, { createTables: false }).ready()).rejects.toMatchObject({
        code: 'SCHEMA_MISSING',
      })
      expect(await query(url, "SELECT 1 FROM pg_tables WHERE tablename LIKE 'headgate%'")).toEqual([])
    })

    test('of a newer release are refused untouched', async () => {
      const url = await server.newDatabase()
      await query(
        url,
        "CREATE TABLE headgate_versions (part text, version int); INSERT INTO headgate_versions VALUES ('state', 2)",
      )
      const onEvent = vi.fn()
      const store = open(url, { onEvent })
      await expect(store.ready()).rejects.toMatchObject({ code: 'SCHEMA_TOO_NEW' })
      expect((await hourly(store, 1).limit('k')).reason).toBe('store-down')
      expect(onEvent.mock.calls[0][0].error.code).toBe('SCHEMA_TOO_NEW')
      expect(await query(url, "SELECT 1 FROM pg_tables WHERE tablename = 'headgate_state'")).toEqual([])
    })

    test('come back after being dropped', async () => {
      const url = await server.newDatabase()
      const limiter = hourly(open(url, { onEvent() {} }), 5)
      await limiter.limit('k')
      await query(url, 'DROP TABLE headgate_state, headgate_versions')
      expect([(await limiter.limit('k')).reason, (await limiter.limit('k')).reason]).toEqual([
        'store-down',
        'ok',
      ])
    })
  })

  describe('a batch whose deadline has passed charges nothing', () => {
    async function expectUncharged(pool: pg.Pool, key: string, release = async () => {}) {
      const decision = await hourly(open('', { pool, timeout: 300, onEvent() {} }), 5, 'late').limit(key)
      expect(decision.reason).toBe('store-down')
      await release()
      await vi.waitUntil(() => pool.waitingCount === 0 && pool.idleCount === pool.totalCount, 30_000)
      expect((await hourly(open(server.url), 5, 'late').peek(key)).remaining).toBe(5)
    }

    test('when it waited for a connection', async () => {
      const pool = poolFor(server.url, { max: 1 })
      const taken = await pool.connect()
      await expectUncharged(pool, 'pool', async () => taken.release())
    })

    test('when it waited for a lock', async () => {
      await open(server.url).ready()
      const holder = await poolFor(server.url).connect()
      await holder.query('BEGIN; LOCK TABLE headgate_state')
      await expectUncharged(poolFor(server.url), 'lock', () =>
        holder.query('COMMIT').then(() => holder.release()),
      )
    })

    test('when its write was sent in time and reached the server late', async () => {
      const stall = (sql: string) =>
        sql.includes('excluded.states') ? `DO 'BEGIN PERFORM pg_sleep(0.5); END'; ${sql}` : undefined
      await open(server.url).ready()
      await expectUncharged(watchedPool(server.url, stall), 'write')
    })
  })

  test.each(['SIGINT', 'SIGQUIT'])(
    'answers in time through a restart by %s under load, and resumes',
    async (signal) => {
      const timeout = 200
      const events: StoreEvent[] = []
      const url = await server.newDatabase()
      const pool = poolFor(url)
      const store = open('', { pool, timeout, onEvent: (event) => events.push(event) })
      await store.ready()
      await hourly(open(url), 1).limit('spent')
      // Leaves a second client idle, whose error nothing but the store listens for.
      await Promise.all([pool.query('SELECT 1'), pool.query('SELECT 1')])
      const limiter = createLimiter({ store, name: 'load', limit: 1e6, window: '1h' })
      const seen = { shared: 0, degraded: 0, late: 0 }
      let running = true
      const callers = Array.from({ length: 16 }, async (_, index) => {
        for (; running; await sleep(2)) {
          const call = limiter.limit(`k${index % 4}`)
          // The allowance starts once this process has shown, by a timer like the store's, that it is not stalled.
          const limit = new AbortController()
          const wait = (ms: number) => sleepInTicks(ms, limit.signal)
          const reference = new Promise(setImmediate).then(() => wait(timeout)).then(() => wait(100))
          const decision = await Promise.race([call, reference.catch(() => {})])
          limit.abort()
          seen[decision ? (decision.degraded ? 'degraded' : 'shared') : 'late']++
        }
      })
      const more = (kind: 'shared' | 'degraded') => {
        const target = seen[kind] + 200
        return vi.waitUntil(() => seen[kind] > target, 30_000)
      }
      try {
        await more('shared')
        await server.kill(signal)
        await more('degraded')
        await server.restart()
        await more('shared')
      } finally {
        running = false
        await Promise.all(callers)
      }
      expect(seen.late).toBe(0)
      expect(events.map(({ type }) => type).join()).toMatch(/^store-down,store-up/)
      expect((await hourly(open(url), 1).limit('spent')).reason).toBe('limit')
    },
  )
})

test('wrong options name the fix and never show a connection string', () => {
  const make = (options: object) => () => postgresStore(options as never)
  expect(make({ pool: 'postgres://app:hunter2@db/app' })).toThrow(
    /^pool must be a Pool from the package pg, but is "a string"/,
  )
  expect(make({ pool: new pg.Client() })).toThrow(/must be a Pool/)
  expect(make({ pool: new pg.Pool(), schema: 'a"; DROP' })).toThrow(/^schema must be/)
  expect(make({ pool: new pg.Pool(), createTable: false })).toThrow(/Did you mean createTables/)
})
