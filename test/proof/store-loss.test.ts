// What each store keeps and loses when its server restarts, is replaced or runs out of room.
import { MemcacheClient } from 'memcache-client'
import { MongoClient } from 'mongodb'
import pg from 'pg'
import { expect, onTestFinished, test } from 'vitest'
import { createLimiter } from '../../src/index.ts'
import { memcachedStore } from '../../src/stores/memcached/index.ts'
import { mongoStore } from '../../src/stores/mongodb/index.ts'
import { postgresStore } from '../../src/stores/postgres/index.ts'
import { redisStore } from '../../src/stores/redis/index.ts'
import { upstashStore } from '../../src/stores/upstash/index.ts'
import { hourly } from '../stores/record-suite.ts'
import { MAY_INSTALL } from '../support/install.mjs'
import { startMemcached } from '../support/memcached.ts'
import { elect, startMongo, startReplicaSet } from '../support/mongodb.ts'
import { query, startPostgres } from '../support/postgres.mjs'
import { startRedis, startReplica } from '../support/redis.mjs'
import { drivers } from '../support/redis-clients.ts'
import { startRestFront } from '../support/redis-rest.mjs'
import { startRelay } from '../support/relay.ts'
import { until } from '../support/until.mjs'

const OPTIONS = { timeout: '1s', refusalCache: false, onEvent: () => {} }

const limiterOn = (store) => hourly(store, 1)
const spend = (limiter, key: string) => until(async () => (await limiter.limit(key)).reason === 'limit')

/** What the store itself says of a key, once it answers. */
const standing = (limiter, key: string) =>
  until(async () => {
    const { degraded, reason } = await limiter.peek(key)
    return !degraded && reason
  })

function stoppedAfterTest(server) {
  onTestFinished(() => server.stop())
  return server
}

function onMemcached(server) {
  const client = new MemcacheClient({ server: server.address, noDelay: true })
  onTestFinished(() => client.shutdown())
  return { client, limiter: limiterOn(memcachedStore({ client, ...OPTIONS })) }
}

function onMongo(url: string, options = {}) {
  const client = new MongoClient(url, { serverSelectionTimeoutMS: 2000, ...options })
  onTestFinished(() => client.close())
  return limiterOn(mongoStore({ db: client.db(), ...OPTIONS }))
}

test('a restarted Memcached starts each key afresh, and limiting resumes', MAY_INSTALL, async ({ skip }) => {
  const server = stoppedAfterTest((await startMemcached()) ?? skip())
  const { limiter } = onMemcached(server)
  await spend(limiter, 'ann')
  await server.kill()
  expect(await limiter.limit('ann')).toMatchObject({ reason: 'store-down', degraded: true })
  await server.restart()
  await until(async () => (await standing(limiter, 'ann')) === 'ok')
  await spend(limiter, 'ann')
})

test('a key that Memcached evicts starts afresh, even one banned for ever', MAY_INSTALL, async ({ skip }) => {
  const server = stoppedAfterTest(
    (await startMemcached('--memory-limit=2', '--extended=no_lru_maintainer')) ?? skip(),
  )
  const { client, limiter } = onMemcached(server)
  await limiter.ban('ann', 'forever')
  expect(await standing(limiter, 'ann')).toBe('banned')
  // An item is evicted by others of its size, key included.
  const { value } = await client.get('headgate|v1|key|ann')
  let items = 0
  await until(async () => {
    const fill = () => client.set(`other-app-${String(items++).padStart(9, '0')}`, value)
    for (let turn = 0; turn < 30; turn++) await Promise.all(Array.from({ length: 1000 }, fill))
    return (await standing(limiter, 'ann')) === 'ok'
  })
  await spend(limiter, 'ann')
})

test('with journal: true, a crash of MongoDB loses no count and no ban', MAY_INSTALL, async ({ skip }) => {
  const server = stoppedAfterTest((await startMongo()) ?? skip())
  const limiter = onMongo(server.url, { journal: true })
  await spend(limiter, 'ann')
  await limiter.ban('bob', 'forever')
  await server.kill()
  expect(await limiter.limit('cat')).toMatchObject({ reason: 'store-down', degraded: true })
  await server.restart()
  expect([await standing(limiter, 'ann'), await standing(limiter, 'bob')]).toEqual(['limit', 'banned'])
})

test('a replica set that elects a new primary loses no count and no ban', MAY_INSTALL, async ({ skip }) => {
  const set = stoppedAfterTest((await startReplicaSet()) ?? skip())
  const [primary, ...others] = set.members
  const limiter = onMongo(set.url)
  await spend(limiter, 'ann')
  await limiter.ban('bob', 'forever')
  await primary.kill()
  expect(await limiter.limit('cat')).toMatchObject({ reason: 'store-down', degraded: true })
  await elect(others)
  await spend(limiter, 'cat')
  expect([await standing(limiter, 'ann'), await standing(limiter, 'bob')]).toEqual(['limit', 'banned'])
})

test('a promoted standby keeps what it had received, and no more', MAY_INSTALL, async ({ skip }) => {
  const primary = stoppedAfterTest((await startPostgres()) ?? skip())
  const address = await startRelay(primary.url)
  const pool = new pg.Pool({ connectionString: address.url })
  onTestFinished(() => pool.end())
  const limiter = limiterOn(postgresStore({ pool, ...OPTIONS }))
  await spend(limiter, 'ann')
  const standby = stoppedAfterTest(await primary.startStandby())
  await standby.kill('SIGINT')
  await spend(limiter, 'bob')
  await primary.kill()
  await standby.restart()
  await query(standby.url, 'SELECT pg_promote()')
  address.pointAt(standby.url)
  await spend(limiter, 'cat')
  expect([await standing(limiter, 'ann'), await standing(limiter, 'bob')]).toEqual(['limit', 'ok'])
})

test('two Redis primaries each give what was left when they parted', MAY_INSTALL, async ({ skip }) => {
  const primary = stoppedAfterTest((await startRedis()) ?? skip())
  const replica = stoppedAfterTest(await startReplica(primary))
  const sides = []
  for (const server of [primary, replica]) {
    const client = await drivers['ioredis 6'].single(server)
    const store = redisStore({ client, ...OPTIONS, timeout: '30s' })
    sides.push(createLimiter({ store, name: 'api', limit: 5, window: '1h' }))
  }
  await sides[0].limit('ann', { cost: 2 })
  await primary.call('set', 'parting', 'now')
  await until(() => replica.call('get', 'parting'))
  await replica.call('replicaof', 'no', 'one')
  for (const side of sides) {
    const decisions = await Promise.all(Array.from({ length: 10 }, () => side.limit('ann')))
    expect(decisions.filter(({ allowed }) => allowed)).toHaveLength(3)
  }
})

test(
  'what the Redis behind Upstash loses starts afresh, and limiting resumes',
  MAY_INSTALL,
  async ({ skip }) => {
    const server = stoppedAfterTest((await startRedis()) ?? skip())
    const { url, token } = stoppedAfterTest(await startRestFront(server))
    const limiter = limiterOn(upstashStore({ url, token, ...OPTIONS }))
    await spend(limiter, 'ann')
    await server.restart()
    await until(async () => (await standing(limiter, 'ann')) === 'ok')
    await spend(limiter, 'ann')
  },
)
