import { MemcacheClient } from 'memcache-client'
import { MongoClient } from 'mongodb'
import { expect, onTestFinished, test } from 'vitest'
import { createLimiter } from '../../src/index.ts'
import { memcachedStore } from '../../src/stores/memcached/index.ts'
import { mongoStore } from '../../src/stores/mongodb/index.ts'
import { startMemcached } from '../support/memcached.ts'
import { startMongo } from '../support/mongodb.ts'
import { until } from '../support/until.mjs'

const OPTIONS = { timeout: '1s', refusalCache: false, onEvent: () => {} }

const limiterOn = (store) =>
  createLimiter({ store, name: 'api', limit: 1, window: '1h', onStoreFailure: 'deny' })
const comesTo = (limiter, reason: string) => until(async () => (await limiter.limit('ann')).reason === reason)

test('a restarted Memcached starts each key afresh, and limiting resumes', async (context) => {
  const server = (await startMemcached()) ?? context.skip()
  const client = new MemcacheClient({ server: server.address })
  onTestFinished(async () => {
    client.shutdown()
    await server.stop()
  })
  const limiter = limiterOn(memcachedStore({ client, ...OPTIONS }))
  await comesTo(limiter, 'limit')
  await server.kill()
  expect(await limiter.limit('ann')).toMatchObject({ reason: 'store-down', degraded: true })
  await server.restart()
  await until(async () => !(await limiter.peek('bob')).degraded)
  await until(async () => (await limiter.peek('ann')).allowed)
  await comesTo(limiter, 'limit')
})

test('onStoreFailure decides when MongoDB has gone', async ({ skip }) => {
  const server = (await startMongo()) ?? skip()
  const client = new MongoClient(server.url, { serverSelectionTimeoutMS: 2000 })
  onTestFinished(() => client.close())
  const limiter = limiterOn(mongoStore({ db: client.db('app'), ...OPTIONS }))
  await comesTo(limiter, 'limit')
  await server.stop()
  expect(await limiter.limit('bob')).toMatchObject({ reason: 'store-down', degraded: true })
})
