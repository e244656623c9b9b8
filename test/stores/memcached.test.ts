import { MemcacheClient } from 'memcache-client'
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { createLimiter } from '../../src/limits/limiter.ts'
import { memcachedBackend } from '../../src/stores/memcached/backend.ts'
import { memcachedStore } from '../../src/stores/memcached/index.ts'
import { startMemcached } from '../support/memcached.ts'
import { race } from '../support/race.ts'
import { documentSuite, expectLateChangesDropped, holdable } from './document-suite.ts'
import { askedTwoHoursAhead, fixture, hourly, PATIENT, recordSuite } from './record-suite.ts'

const server = await startMemcached()
afterAll(() => server?.stop())

function connect(options = {}) {
  const client = new MemcacheClient({ server: server.address, noDelay: true, cmdTimeout: 30_000, ...options })
  onTestFinished(() => client.shutdown())
  return client
}

const open = (options = {}) => memcachedStore({ client: connect(), ...PATIENT, ...options })

describe.skipIf(!server)('the Memcached store', () => {
  recordSuite({
    open,
    async loadFixture() {
      const client = connect()
      const items = ['memcached-v1.json', 'memcached-settling-v1.json'].map((name) =>
        JSON.parse(fixture(name)),
      )
      for (const [id, value] of items.flatMap(Object.entries)) {
        await client.set(id, JSON.stringify(value), { lifetime: 0 })
      }
      return { open, readNewer: () => client.gets('fixture|v1|key|newer') }
    },
  })

  documentSuite({
    open,
    async loadFixture() {
      for (const [id, value] of Object.entries(JSON.parse(fixture('memcached-documents-v1.json'))))
        await connect().set(id, value as string, { lifetime: 0 })
    },
  })

  test('a change of a document is not sent when the read before it came late', async () => {
    const client = connect()
    const gets = client.gets.bind(client)
    const line = holdable()
    client.gets = (ids) => line.passed().then(() => gets(ids))
    await expectLateChangesDropped(memcachedBackend(client, 'late').documents, line.holdUp)
  })

  test.each([false, true])(
    'four processes pass exactly the limit, with ignoreNotStored %s',
    (ignoreNotStored) =>
      race(`import { MemcacheClient } from 'memcache-client'; import { memcachedStore } from 'headgate/memcached'
      const client = new MemcacheClient({ server: '${server.address}', cmdTimeout: 30000, ignoreNotStored: ${ignoreNotStored} })
      const store = memcachedStore({ client, timeout: '30s', prefix: 'race-${ignoreNotStored}' })`),
  )

  test('items expire soon after their state, on both sides of 30 days and of 2038', async () => {
    const client = connect()
    const lifetimes: number[] = []
    const add = client.add.bind(client)
    client.add = (id, value, options) => {
      lifetimes.push(options.lifetime)
      return add(id, value, options)
    }
    for (const window of ['1h', '40d', '36500d']) {
      const limiter = createLimiter({ store: open({ client }), name: 'long', limit: 1, window })
      expect([(await limiter.limit(window)).reason, (await limiter.limit(window)).reason]).toEqual([
        'ok',
        'limit',
      ])
    }
    expect(lifetimes[0] - 3600).toBeGreaterThan(0)
    expect(lifetimes[0] - 3600).toBeLessThanOrEqual(121)
    expect((lifetimes[1] - Date.now() / 1000) / 86_400).toBeCloseTo(40, 1)
    expect(lifetimes[2]).toBe(0)
  })

  test('a key with more reservations than an item holds loses the oldest, and goes on counting', async () => {
    const store = open({ prefix: 'crowded' })
    const limits = ['day', 'week', 'month', '1d', '7d', '30d', '60d', '90d'].map((window) => ({
      limit: 1e6,
      window,
      algorithm: 'fixed-window',
    }))
    const limiter = createLimiter({
      store,
      name: 'api',
      limits: limits as never,
      clock: () => Date.UTC(2027, 0, 5),
    })
    const reservations = await Promise.all(Array.from({ length: 7500 }, () => limiter.reserve('k')))
    expect(reservations.filter(({ allowed, degraded }) => allowed && !degraded)).toHaveLength(7500)
    expect([
      await limiter.settle(reservations[0].id, 0),
      await limiter.settle(reservations[7499].id, 0),
    ]).toEqual([false, true])
    expect((await limiter.usage('k'))[0].used).toBe(7499)
    expect(store.keys).toBeUndefined()
  })

  test("another program's value is damaged state, which a reset repairs", async () => {
    await connect().set('headgate|v1|key|foreign', Buffer.from([0, 255]))
    const limiter = hourly(open({ onEvent() {} }), 1)
    expect((await limiter.limit('foreign')).reason).toBe('store-down')
    await limiter.reset('foreign')
    expect((await limiter.limit('foreign')).reason).toBe('ok')
  })

  test('goes by the clock of the process that asks', async () => {
    expect(await askedTwoHoursAhead(open())).toBe('ok')
  })

  test('a frozen server times out, charges nothing when it wakes, and limiting resumes', async () => {
    const client = connect()
    const limiter = hourly(open({ client, timeout: 100, onEvent() {} }), 5, 'frozen')
    await client.version()
    server.freeze()
    // Threads stop a moment after the signal is sent.
    const probe = connect({ cmdTimeout: 200 })
    await vi.waitUntil(
      () =>
        probe.version().then(
          () => false,
          () => true,
        ),
      30_000,
    )
    expect((await limiter.limit('k').finally(server.thaw)).degraded).toBe(true)
    await vi.waitUntil(async () => !(await limiter.peek('other')).degraded, 30_000)
    expect((await hourly(open(), 5, 'frozen').peek('k')).remaining).toBe(5)
  })
})

test('a client that would spread one key over several servers is refused', () => {
  const servers = ['127.0.0.1:1', '127.0.0.1:2'].map((server) => ({ server, maxConnections: 1 }))
  expect(() => memcachedStore({ client: new MemcacheClient({ server: { servers } }) })).toThrow(/one server/)
  expect(() => memcachedStore({ client: {} as never })).toThrow(/memcache-client/)
})
