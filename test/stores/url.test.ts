import { cpSync, mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import type { StoreEvent } from '../../src/limits/store.ts'
import { storeFromUrl } from '../../src/stores/url.ts'
import { ladderSuite } from '../challenge/store-suite.ts'
import { projectRoot, runProgram, scratchFolder } from '../support/cli.ts'
import { startMemcached } from '../support/memcached.ts'
import { startMongo } from '../support/mongodb.ts'
import { freePort } from '../support/net.ts'
import { startPostgres } from '../support/postgres.mjs'
import { startRedis } from '../support/redis.mjs'
import { startRelay } from '../support/relay.ts'
import { provideSqlite } from '../support/sqlite.ts'
import { closedAfterTest, hourly } from './record-suite.ts'

const sqlite = await provideSqlite()
const servers = await Promise.all([startRedis(), startPostgres(), startMemcached(), startMongo()])
const [redis, postgres, memcached, mongo] = servers
afterAll(() => Promise.all(servers.map((server) => server?.stop())))

const urls = Object.entries({
  redis: redis?.url,
  postgres: postgres?.url,
  postgresql: postgres?.url.replace('postgres:', 'postgresql:'),
  memcached: memcached && `memcached://${memcached.address}`,
  mongodb: mongo?.url,
}).filter(([, url]) => url)

function open(url: string) {
  const store = closedAfterTest(storeFromUrl(url, ['store']))
  const events: StoreEvent[] = []
  store.watch?.((event) => events.push(event))
  return { store, events }
}

function captureWarnings() {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  return warn
}

const runModule = (source: string, cwd = projectRoot, env = {}) =>
  runProgram(process.execPath, ['--input-type=module', '--eval', source], { cwd, env })

describe.each(urls)('a %s URL', (scheme, url) => {
  if (scheme !== 'postgresql') ladderSuite(() => `${url}?prefix=ladder&timeout=30s`)

  test('shares counts, and takes a prefix', async () => {
    const reasons = []
    for (const prefix of ['one', 'one', 'two']) {
      reasons.push(
        (await hourly(open(`${url}?prefix=${prefix}&timeout=30s`).store, 1, scheme).limit('k')).reason,
      )
    }
    expect(reasons).toEqual(['ok', 'limit', 'ok'])
  })

  test.skipIf(scheme === 'postgresql')('does not take a slow first connection for an outage', async () => {
    const { store, events } = open(`${(await startRelay(url, { delayMs: 1100 })).url}?timeout=1000`)
    expect(await hourly(store, 1, scheme).limit('slow')).toMatchObject({ reason: 'ok', degraded: false })
    expect(events).toEqual([])
  })

  test('lets a finished process exit', async () => {
    // The MongoDB driver's monitors cannot be told to let go.
    const source = `import { createLimiter } from 'headgate'; import { storeFromUrl } from '#store-url'
      const store = storeFromUrl('${url}?timeout=30s', [])
      console.log((await createLimiter({ store, name: 'exit', limit: 9, window: '1h' }).limit('k')).degraded)
      ${scheme === 'mongodb' ? 'await store.close()' : ''}`
    expect(await runModule(source)).toEqual({ code: 0, stdout: 'false\n', stderr: '' })
  })

  test.skipIf(scheme === 'postgresql')(
    'starts while its server is down, hides its password and recovers',
    async () => {
      const warn = captureWarnings()
      const port = await freePort()
      const down = new URL(url)
      down.port = String(port)
      if (scheme === 'mongodb') down.search = 'serverSelectionTimeoutMS=200'
      const secret = new URL(down)
      if (scheme !== 'memcached') Object.assign(secret, { username: 'app', password: 'hunter2' })
      const [plain, withPassword] = [open(down.href), open(secret.href)]
      for (const { store } of [plain, withPassword])
        expect((await hourly(store, 1).limit('k')).reason).toBe('store-down')
      const failure = await hourly(withPassword.store, 1)
        .ban('k', '1h')
        .catch((error) => error)
      expect(failure).toBeInstanceOf(Error)
      expect(withPassword.events).toMatchObject([{ type: 'store-down' }])
      expect(inspect([failure, withPassword.events, warn.mock.calls], { depth: 20 })).not.toContain('hunter2')

      await startRelay(url, { port })
      await vi.waitUntil(async () => !(await hourly(plain.store, 1).limit('back')).degraded, 30_000)
      expect(plain.events.map(({ type }) => type)).toEqual(['store-down', 'store-up'])
    },
  )
})

describe.skipIf(!sqlite)('a sqlite URL', () =>
  ladderSuite(() => `sqlite:${scratchFolder()}/ladder.db?timeout=30s`),
)

test.skipIf(!sqlite)('a sqlite URL names a file, and one that cannot be opened is an outage', async () => {
  const folder = scratchFolder()
  const reasons = []
  for (const url of [`sqlite:${folder}/a b.db`, `sqlite://${folder}/a b.db?timeout=30s\n`]) {
    reasons.push((await hourly(open(url).store, 1).limit('k')).reason)
  }
  expect(reasons).toEqual(['ok', 'limit'])
  captureWarnings()
  const { store, events } = open(`sqlite:${folder}?timeout=30s`)
  expect((await hourly(store, 1).limit('k')).reason).toBe('store-down')
  expect(events).toMatchObject([{ error: { code: 'SQLITE_OPEN_FAILED' } }])
})

test('memory is a store of this process', () => {
  expect(storeFromUrl('memory', []).shared).toBe(false)
})

test.each([
  'hunter2',
  'hunter2:x@host',
  'constructor://hunter2',
  'mysql://app:hunter2@host/db',
  'redis:hunter2@host',
  'redis://:hunter2',
  'redis://app:hunter2%zz@host',
  'redis://',
  'redis-cluster://:hunter2@one,two/name',
  'redis-cluster://:hunter2@one:99999',
  'redis-cluster://one,,two?password=hunter2',
  'redis-sentinel://:hunter2@one,two',
  'redis-sentinel://:hunter2%zz@one/main',
  'postgres://app:hunter2@host:port/db',
  'postgres://hunter2:1/hunter2@host/db',
  'postgres://app:1?timeout=hunter2@host/db',
  'postgres://app:1#hunter2@host/db',
  'memcached://app:hunter2@host',
  'memcached://one,hunter2',
  'mongodb://app:hunter2@host',
  'mongodb://app:hunter2@host/db?hunter2=1',
  'mongodb://app:hunter2:@host/db',
  'sqlite:',
  'sqlite:file?key=hunter2',
])('%s is refused at start-up, without being shown', (url) => {
  const error = (() => {
    try {
      return storeFromUrl(url, ['limits', 'api', 'store'])
    } catch (thrown) {
      return thrown
    }
  })()
  expect(error).toMatchObject({ code: 'INVALID_STORE_URL', path: ['limits', 'api', 'store'] })
  expect(inspect(error)).not.toContain('hunter2')
})

test('a wrong parameter is named', () => {
  expect(() => storeFromUrl('redis://host?timeout=soon', ['store'])).toThrow(
    /^store\.timeout must be a duration/,
  )
})

describe('drivers', () => {
  /** The built package, somewhere from which no driver can be found. */
  function lonePackage() {
    const folder = scratchFolder()
    for (const name of ['dist', 'package.json'])
      cpSync(join(projectRoot, name), join(folder, name), { recursive: true })
    link(folder, '@noble')
    return (url: string) => `import { storeFromUrl } from '${folder}/dist/stores/url.js'
      try { storeFromUrl('${url}', ['store']); console.log('found') } catch (error) { console.log(error.code, error.message) }`
  }

  function link(folder: string, name: string) {
    mkdirSync(join(folder, 'node_modules'), { recursive: true })
    symlinkSync(join(projectRoot, 'node_modules', name), join(folder, 'node_modules', name))
  }

  test('a missing one is an error that names the package, and one in the working directory is found', async () => {
    const source = lonePackage()
    const project = scratchFolder()
    const run = async (url: string) => (await runModule(source(url), project, { NODE_PATH: '' })).stdout
    const packages = { redis: 'ioredis', postgres: 'pg', memcached: 'memcache-client', mongodb: 'mongodb' }
    for (const [scheme, name] of Object.entries(packages)) {
      expect(await run(`${scheme}://host/`)).toMatch(
        new RegExp(`^DRIVER_MISSING store .* npm install ${name}\n`),
      )
    }
    expect(await run('sqlite:a.db')).toMatch(
      process.getBuiltinModule('node:sqlite') ? 'found' : 'better-sqlite3@12',
    )
    link(project, 'pg')
    expect(await run('postgres://host/')).toBe('found\n')
  })

  test('importing headgate loads no store and no driver', async () => {
    const hooks = `export function load(url, context, next) { process._rawDebug(url); return next(url, context) }`
    const { stderr } = await runModule(`import { register } from 'node:module'
      register('data:text/javascript,' + encodeURIComponent(${JSON.stringify(hooks)}))
      await import('headgate'); await import('#store-url')`)
    const loaded = stderr.split('\n')
    expect(loaded.some((url) => url.endsWith('dist/stores/url.js'))).toBe(true)
    const unwanted =
      /dist\/stores\/(?!url|drivers)|node_modules\/(pg|ioredis|redis|mongodb|memcache-client)\//
    expect(loaded.filter((url) => unwanted.test(url))).toEqual([])
  })
})
