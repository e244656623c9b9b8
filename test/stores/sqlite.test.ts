import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { loadSqlite } from '../../src/stores/drivers/sqlite.ts'
import { SqliteBackend } from '../../src/stores/sqlite/backend.ts'
import { sqliteStore } from '../../src/stores/sqlite/index.ts'
import { newerNode } from '../support/apps.ts'
import { projectRoot, runProgram, scratchFolder } from '../support/cli.ts'
import { race } from '../support/race.ts'
import { provideSqlite } from '../support/sqlite.ts'
import { documentSuite, expectLateChangesDropped, fresh } from './document-suite.ts'
import { closedAfterTest, fixture, hourly, PATIENT, recordSuite } from './record-suite.ts'

const driver = await provideSqlite()
const node = await newerNode()
const folder = mkdtempSync(join(tmpdir(), 'headgate-'))
afterAll(() => rmSync(folder, { recursive: true }))

const newPath = () => join(scratchFolder(), 'limits.db')
const open = (path: string, options = {}) => closedAfterTest(sqliteStore({ path, ...PATIENT, ...options }))
const storeSource = (path: string) => `import { sqliteStore } from 'headgate/sqlite'
  const store = sqliteStore({ path: ${JSON.stringify(path)}, timeout: '30s', refusalCache: false })`

function connect(path: string) {
  const database = new (loadSqlite())(path)
  onTestFinished(() => database.close())
  return database
}

describe.skipIf(!driver)('the SQLite store', () => {
  recordSuite({
    open: (options) => sqliteStore({ path: join(folder, 'shared.db'), ...options }),
    async loadFixture() {
      const path = newPath()
      const database = connect(path)
      database.exec(fixture('sqlite-v1.sql') + fixture('settling-v1.sql'))
      const readNewer = async () =>
        database.prepare("SELECT * FROM headgate_state WHERE id = 'fixture api newer'").all()
      return { open: (options) => sqliteStore({ path, ...options }), readNewer }
    },
  })

  documentSuite({
    open: (options) => sqliteStore({ path: join(folder, 'shared.db'), ...options }),
    loadFixture: () => connect(join(folder, 'shared.db')).exec(fixture('sqlite-documents-v1.sql')),
  })

  test('a change of a document that waited for the lock past its deadline does nothing', async () => {
    const path = newPath()
    const backend = new SqliteBackend(path, 'late')
    onTestFinished(() => backend.close())
    await expectLateChangesDropped(backend.documents, async () => {
      const other = connect(path)
      other.exec('BEGIN IMMEDIATE')
      return () => other.exec('COMMIT')
    })
  })

  test('writing documents alone deletes those that have expired, and the rows of a longer text', async () => {
    const path = newPath()
    const { documents } = open(path)
    const database = connect(path)
    database.exec(fixture('sqlite-documents-v1.sql'))
    await documents.write(fresh('a', 'x'.repeat(20_000)))
    await documents.write(fresh('a'))
    const rows = database
      .prepare("SELECT id FROM headgate_state WHERE id LIKE '%lapsed' OR id LIKE 'headgate%'")
      .all()
    expect(rows).toMatchObject([{ id: 'headgate#doc a' }])
  })

  test('four processes create the file at once, and then pass exactly the limit', async () => {
    await race(storeSource(newPath()), { env: driver.env })
  })

  test('creates its folder and a private file, and keeps counts and bans over a restart', async () => {
    const path = join(scratchFolder(), 'data/of/limits.db')
    const store = open(path)
    await hourly(store, 1).limit('spent')
    await hourly(store, 1).ban('banned', '1h')
    await store.close?.()
    expect(statSync(path).mode & 0o777).toBe(0o600)
    const again = hourly(open(path), 1)
    expect([(await again.limit('spent')).reason, (await again.limit('banned')).reason]).toEqual([
      'limit',
      'banned',
    ])
  })

  test("waits for another process's lock without blocking, and charges nothing once its time is up", async () => {
    const path = newPath()
    const [hasty, patient] = [open(path, { timeout: 50, onEvent() {} }), open(path)].map((store) =>
      hourly(store, 5),
    )
    const other = connect(path)
    other.exec('BEGIN IMMEDIATE')
    const waiting = patient.limit('k')
    expect((await hasty.limit('k')).reason).toBe('store-down')
    other.exec('COMMIT')
    expect(await waiting).toMatchObject({ remaining: 4, degraded: false })
    expect((await patient.peek('k')).remaining).toBe(4)
  })

  test('deletes expired rows as it works, and keeps the rest', async () => {
    const path = newPath()
    const limiter = hourly(open(path), 5)
    const database = connect(path)
    database.exec(`WITH RECURSIVE numbers (n) AS (SELECT 1 UNION SELECT n + 1 FROM numbers WHERE n < 2500)
      INSERT INTO headgate_state SELECT 'old ' || n, 1, '{}', n, NULL FROM numbers`)
    await limiter.ban('kept', 'forever')
    for (let call = 0; call < 2; call++) await limiter.limit('live')
    const ids = database.prepare('SELECT id FROM headgate_state ORDER BY id').all()
    expect(ids).toMatchObject([{ id: 'headgate api kept' }, { id: 'headgate api live' }])
  })

  test("refuses a newer release's file, and what is no database, and changes neither", () => {
    const [newer, text] = [newPath(), newPath()]
    connect(newer).exec(
      "CREATE TABLE headgate_versions (part, version); INSERT INTO headgate_versions VALUES ('state', 2)",
    )
    writeFileSync(text, 'my notes\n'.repeat(100))
    for (const [path, code] of [
      [newer, 'SCHEMA_TOO_NEW'],
      [text, 'SQLITE_OPEN_FAILED'],
    ]) {
      const before = readFileSync(path)
      expect(() => sqliteStore({ path })).toThrow(expect.objectContaining({ code }))
      expect(readFileSync(path)).toEqual(before)
    }
  })

  test('a path that cannot work is an error at start-up', () => {
    expect(() => sqliteStore({ path: scratchFolder() })).toThrow(/cannot be opened/)
    expect(() => sqliteStore({ path: '' })).toThrow(/^path must be a file name/)
  })
})

describe.skipIf(!node)('on node:sqlite', () => {
  const env = { NODE_PATH: '', NODE_NO_WARNINGS: '1' }

  test('it passes the conformance kit', async () => {
    const source = `import { conformanceCases } from 'headgate/conformance'
      const createStore = async () => { ${storeSource(newPath()).replace(/import (.*) from (.*)/, 'const $1 = await import($2)')}; return store }
      const cases = conformanceCases({ createStore })
      for (const { run } of cases) await run()
      console.log(cases.length > 0)`
    const result = await runProgram(node, ['--input-type=module', '--eval', source], {
      cwd: projectRoot,
      env,
    })
    expect(result).toEqual({ code: 0, stdout: 'true\n', stderr: '' })
  })

  test('four processes pass exactly the limit', () => race(storeSource(newPath()), { node, env }))
})
