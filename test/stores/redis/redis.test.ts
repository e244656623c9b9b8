import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:tls'
import { promisify } from 'node:util'
import { afterAll, afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { compileLua } from '../../../scripts/lua.mjs'
import { createLimiter } from '../../../src/index.ts'
import { divideProduct } from '../../../src/limits/algorithms/exact.ts'
import { ALGORITHM_NAMES } from '../../../src/limits/meter.ts'
import { redisBackend } from '../../../src/stores/redis/backend.ts'
import { redisStoreFromUrl } from '../../../src/stores/redis/from-url.ts'
import { redisStore } from '../../../src/stores/redis/index.ts'
import { ioredisConnection } from '../../../src/stores/redis/ioredis.ts'
import { projectRoot } from '../../support/cli.ts'
import { seededRandom } from '../../support/random.ts'
import { startRedis } from '../../support/redis.mjs'
import { drivers } from '../../support/redis-clients.ts'
import { documentSuite, expectLateChangesDropped, fresh, holdable } from '../document-suite.ts'
import { fixture } from '../record-suite.ts'

const server = await startRedis()
afterAll(() => server?.stop())
beforeEach(() => server?.call('flushall'))
afterEach(() => void vi.useRealTimers())

async function setUp(options = {}, driver = drivers['ioredis 6'], clientOptions = {}) {
  const client = await driver.single(server, clientOptions)
  const events = []
  const store = redisStore({
    client,
    timeout: '30s',
    refusalCache: false,
    onEvent: (event) => events.push(event),
  })
  return {
    client,
    events,
    api: createLimiter({ name: 'api', limit: 2, window: '36500d', store, ...options }),
  }
}

const stateKeys = async () => (await server.call('keys', '*')).filter((key) => !key.includes('receipt'))

describe.skipIf(!server)('a change of a document', () => {
  test.each([0, 3_600_000])(
    'that a driver held past its deadline does nothing, on a clock %d ms ahead',
    async (aheadMs) => {
      vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + aheadMs })
      const connection = ioredisConnection(await drivers['ioredis 6'].single(server))
      const line = holdable()
      const evaluate = (command, deadline) => line.passed().then(() => connection.evaluate(command, deadline))
      await expectLateChangesDropped(redisBackend({ ...connection, evaluate }, 'late').documents, line.holdUp)
    },
  )
})

describe.skipIf(!server).each(Object.entries(drivers))('%s', (name, driver) => {
  test('SCRIPT FLUSH causes no error and no double charge', async () => {
    const { api, events } = await setUp({}, driver)
    const first = await api.limit('a')
    await server.call('script', 'flush')
    const decisions = [first, await api.limit('a'), await api.limit('a')]
    expect(decisions.map(({ reason }) => reason)).toEqual(['ok', 'ok', 'limit'])
    expect(events).toEqual([])
  })

  test('50 calls at once are one script call, and pass exactly the limit', async () => {
    const { api } = await setUp({ limit: 3 }, driver)
    await api.peek('a')
    await server.call('config', 'resetstat')
    const decisions = await Promise.all(Array.from({ length: 50 }, () => api.limit('a')))
    expect(decisions.filter(({ allowed }) => allowed)).toHaveLength(3)
    expect(await server.call('info', 'commandstats')).toContain('cmdstat_evalsha:calls=1,')
  })

  test.runIf(name !== 'node-redis 5')("the client's keyPrefix is kept to", async () => {
    const { api } = await setUp({}, driver, { keyPrefix: 'app[1]:' })
    await api.ban('a', 'forever')
    expect(await stateKeys()).toEqual(['app[1]:headgate:1:{a}:ban:api'])
    expect(await api.bans()).toEqual([{ key: 'a', remainingMs: Infinity }])
    await api.clear()
    expect(await stateKeys()).toEqual([])
  })

  documentSuite({
    open: async (options) => redisStore({ client: await driver.single(server), ...options }),
    loadFixture: () =>
      Promise.all(JSON.parse(fixture('redis-documents-v1.json')).map((command) => server.call(...command))),
  })

  test.runIf(name !== 'node-redis 5')("documents keep to the client's keyPrefix", async () => {
    const { documents } = redisStore({
      client: await driver.single(server, { keyPrefix: 'app[1]:' }),
      timeout: '30s',
    })
    const { id, ...document } = fresh('head')
    await documents.write({ id, ...document })
    expect(await stateKeys()).toEqual(['app[1]:headgate:1:doc:{doc}:head'])
    expect([await documents.revisionOf(id), await documents.read([id])]).toEqual([
      document.revision,
      [document],
    ])
  })

  test('a rediss URL uses TLS and names its host', async () => {
    const names = []
    const SNICallback = (host, done) => done(new Error(String(names.push(host))))
    const secure = createServer({ SNICallback }).listen(0, 'localhost')
    onTestFinished(() => void secure.close())
    await once(secure, 'listening')
    const store = redisStoreFromUrl(`rediss://localhost:${secure.address().port}`, driver.module)
    await expect(store.ready()).rejects.toThrow()
    expect(names).toEqual(['localhost'])
  })

  test('a Sentinel URL logs in to the primary, and to a Sentinel that asks for it', async () => {
    const guarded = await startRedis([], { password: 'right' })
    onTestFinished(guarded.stop)
    for (const password of [undefined, 'right']) {
      const watch = [`sentinel monitor main ${guarded.host} ${guarded.port} 1`]
      const sentinel = await startRedis(watch, { sentinel: true, password })
      onTestFinished(sentinel.stop)
      const store = redisStoreFromUrl(
        `redis-sentinel://:right@${sentinel.host}:${sentinel.port}/main`,
        driver.module,
      )
      onTestFinished(() => store.close())
      expect(await store.ready()).toEqual(['PONG'])
    }
  })

  test('a wrong password in a URL is reported, and not shown', async () => {
    const guarded = await startRedis([], { password: 'right' })
    onTestFinished(guarded.stop)
    const events = []
    const decide = (password) => {
      const url = guarded.url.replace('//', `//:${password}@`)
      const store = redisStoreFromUrl(url, driver.module, {
        timeout: '30s',
        onEvent: (event) => events.push(event),
      })
      onTestFinished(() => store.close())
      return createLimiter({ name: 'api', limit: 1, window: '1m', store }).limit('a')
    }
    expect([(await decide('right')).degraded, (await decide('hunter2')).degraded]).toEqual([false, true])
    expect(events[0].error.message).toContain('WRONGPASS')
    expect(events[0].error.message + events[0].store).not.toContain('hunter2')
  })
})

describe.skipIf(!server)('Redis', () => {
  test('a command that the driver sends again, its reply lost, charges once', async () => {
    const { api, client } = await setUp({ limit: 9 })
    await api.peek('a')
    let remaining = 9
    // The receipt is new, then replaced by one as long, by a longer and by a shorter.
    for (const together of [1, 1, 3, 1]) {
      await server.call('config', 'resetstat')
      const { stream } = client
      stream.removeAllListeners('data').on('data', () => stream.destroy())
      for (const decision of await Promise.all(Array.from({ length: together }, () => api.limit('a')))) {
        expect(decision).toMatchObject({ remaining: --remaining, degraded: false })
      }
      expect(await server.call('info', 'commandstats')).toContain('cmdstat_evalsha:calls=2,')
      expect((await api.peek('a')).remaining).toBe(remaining)
    }
  })

  test.each([-40, 40])("the server's clock decides when this one is %i days off", async (days) => {
    const nextMonth = (time) => Date.UTC(new Date(time).getUTCFullYear(), new Date(time).getUTCMonth() + 1)
    const { api } = await setUp({ window: 'month' })
    const before = Date.now()
    vi.useFakeTimers({ toFake: ['Date'], now: before + days * 86_400_000 })
    const { resetMs, degraded } = await api.limit('a')
    const after = vi.getRealSystemTime()
    expect(degraded).toBe(false)
    expect(
      [before, after].map(nextMonth).some((end) => end - resetMs >= before && end - resetMs <= after),
    ).toBe(true)
  })

  test.each(ALGORITHM_NAMES)('every key of %s expires, permanent bans aside', async (algorithm) => {
    const { api } = await setUp({ algorithm, window: '1d', ban: '1h' })
    await api.refund(await api.limit('a').then(() => api.limit('a')))
    for (const _ of [1, 2, 3]) await api.limit('a')
    await api.ban('b', 'forever')
    const keys = await server.call('keys', '*')
    const lives = await Promise.all(keys.map((key) => server.call('pttl', key)))
    expect(await stateKeys()).toHaveLength(3)
    expect(keys.filter((_, at) => lives[at] === -1)).toEqual(['headgate:1:{b}:ban:api'])
    expect(Math.max(...lives)).toBeLessThanOrEqual(2 * 86_400_000)
  })

  test.each(ALGORITHM_NAMES)(
    'damaged state of %s is reported, fails alone, and a reset mends it',
    async (algorithm) => {
      const { api, events, client } = await setUp({ algorithm })
      await api.limit('a')
      const [key] = await stateKeys()
      const sound = await client.getBuffer(key)
      const notNumbers = Buffer.alloc(sound.length, 0xff).fill('h1', 0, 2)
      for (const value of ['', 'garbage', '12', sound.subarray(0, -1), notNumbers, undefined]) {
        await (value === undefined ? client.multi().del(key).lpush(key, 'x').exec() : client.set(key, value))
        const decisions = await Promise.all([api.limit('a'), api.peek('b')])
        expect(decisions.map(({ degraded }) => degraded)).toEqual([true, false])
        expect((await api.limit('a')).degraded).toBe(true)
      }
      expect(events[0].error).toMatchObject({ code: 'STATE_DAMAGED', message: expect.stringContaining(key) })
      await api.reset('a')
      expect((await api.limit('a')).degraded).toBe(false)
    },
  )

  test('state in a newer format is left untouched', async () => {
    const { api, events } = await setUp()
    await api.limit('a')
    const keys = [...(await stateKeys()), 'headgate:1:{b}:ban:api', 'headgate:2:{a}:ban:api']
    for (const key of keys) await server.call('set', key, 'h2 later')
    expect((await api.limit('a')).degraded).toBe(true)
    expect(events[0].error.code).toBe('STATE_TOO_NEW')
    for (const call of [() => api.reset('a'), () => api.ban('b', '1m'), () => api.unban('b')]) {
      await expect(call()).rejects.toMatchObject({ code: 'STATE_TOO_NEW' })
    }
    await api.clear()
    expect(await server.call('mget', ...keys)).toEqual(keys.map(() => 'h2 later'))
  })

  test('the bans of several limiters are listed in one walk of the keys', async () => {
    const store = redisStore({ client: await drivers['ioredis 6'].single(server), timeout: '30s' })
    const names = ['a', 'ban:a', 'b', 'none']
    const limiters = names.map((name) => createLimiter({ name, limit: 1, window: '1h', store }))
    for (const at of [0, 1, 2]) await limiters[at].ban(`key${at}`, 'forever')
    await limiters[1].limit('counted')
    await server.call('config', 'resetstat')
    const lists = await Promise.all(limiters.map((each) => each.bans()))
    expect(lists.map((bans) => bans.map(({ key }) => key))).toEqual([['key0'], ['key1'], ['key2'], []])
    expect(await server.call('info', 'commandstats')).toContain('cmdstat_scan:calls=1,')
  })

  test('the documented ACL is enough', async () => {
    const commands = [
      'eval',
      'evalsha',
      'time',
      'get',
      'mget',
      'exists',
      'set',
      'setrange',
      'del',
      'scan',
      'ping',
    ]
    await server.call(
      'acl',
      'setuser',
      'app',
      'on',
      '>secret',
      '~headgate:*',
      ...commands.map((each) => `+${each}`),
    )
    const login = { username: 'app', password: 'secret', enableReadyCheck: false }
    const { api, events } = await setUp({ algorithm: 'fixed-window', ban: '1m' }, drivers['ioredis 6'], login)
    for (const _ of [1, 2, 3]) await api.limit('a')
    expect(await api.bans()).toMatchObject([{ key: 'a' }])
    await api.clear()
    expect([events, await stateKeys()]).toEqual([[], []])
  })

  test('a node-redis pool is a client too', async () => {
    const client = await drivers['node-redis 6'].module.createClientPool({ url: server.url }).connect()
    onTestFinished(() => client.destroy())
    const api = createLimiter({
      name: 'api',
      limit: 2,
      window: '1h',
      store: redisStore({ client, timeout: '30s' }),
    })
    expect(await api.limit('a')).toMatchObject({ remaining: 1, degraded: false })
  })

  test('a Redis that is out of memory is an outage', async () => {
    const { api, events } = await setUp()
    await server.call('config', 'set', 'maxmemory', '1')
    onTestFinished(() => server.call('config', 'set', 'maxmemory', '0'))
    expect(await api.limit('a')).toMatchObject({ allowed: true, degraded: true })
    expect(events[0].error.message).toContain('OOM')
  })

  test('products past 2^53 are divided exactly in Lua', async () => {
    const random = seededRandom(1)
    const number = () => Math.floor(2 ** (random.next() * 53))
    const cases = Array.from({ length: 3000 }, () => [
      number(),
      number(),
      number() * random.pick([1, -1]),
      number(),
    ]).filter(
      ([a, b, add, divisor]) =>
        a * b > 2 * -add && divideProduct(a, b, add, divisor) < 2 ** 52 && add / divisor > -(2 ** 52),
    )
    const script = `local FOREVER, floor = 2^53 - 1, math.floor
      local divide = (function() ${compileLua('algorithms.exact')} end)()
      local results = {}
      for at, each in ipairs(cjson.decode(ARGV[1])) do results[at] = string.format('%d %d', divide(unpack(each))) end
      return results`
    const remainder = (a, b, add, divisor) => (BigInt(a) * BigInt(b) + BigInt(add)) % BigInt(divisor)
    expect(await server.call('eval', script, 0, JSON.stringify(cases))).toEqual(
      cases.map((each) => `${divideProduct(...each)} ${remainder(...each)}`),
    )
  })

  test.each(['ioredis', 'redis'])(
    'a store from a URL on %s does not keep the process alive',
    async (driver) => {
      const source = `import * as driver from '${driver}'
      import { createLimiter } from 'headgate'
      import { redisStoreFromUrl } from './dist/stores/redis/from-url.js'
      const store = redisStoreFromUrl('${server.url}', driver, { timeout: '30s' })
      console.log((await createLimiter({ name: 'api', limit: 1, window: '1m', store }).limit('a')).degraded)`
      const args = ['--input-type=module', '--eval', source]
      const { stdout } = await promisify(execFile)(process.execPath, args, {
        cwd: projectRoot,
        timeout: 25_000,
      })
      expect(stdout).toContain('false')
    },
  )
})

test.each([undefined, {}, 'redis://:hunter2@127.0.0.1', Promise.resolve()])(
  '%o is not a client',
  (client) => {
    expect(() => redisStore({ client })).toThrow(/^client must be a client from ioredis or node-redis[^@]*$/)
  },
)
