import { afterAll, describe, expect, test } from 'vitest'
import { redisStore } from '../../../src/stores/redis/index.ts'
import { upstashStore } from '../../../src/stores/upstash/index.ts'
import { startCluster, startRedis } from '../../support/redis.mjs'
import { drivers } from '../../support/redis-clients.ts'
import { startRestFront } from '../../support/redis-rest.mjs'
import { dealtCases } from './dealt-cases.ts'

const server = await startRedis([], { valkey: true })
const cluster = server && (await startCluster({ valkey: true }))
const front = server && (await startRestFront(server, { selfHosted: true }))
afterAll(() => Promise.all([front, server, cluster].map((each) => each?.stop())))

const options = { refusalCache: false, timeout: '30s' }
const on = (connect) => async () => redisStore({ client: await connect(), ...options })

describe.skipIf(!server)('Valkey', () => {
  test('is what the servers run', async () => {
    for (const each of [server, ...cluster.nodes])
      expect(await each.call('info', 'server')).toContain('server_name:valkey')
  })

  describe.each([
    ['one server', 0, on(() => drivers['node-redis 6'].single(server))],
    ['Cluster', 1, on(() => drivers['ioredis 6'].cluster(cluster.nodes))],
    [
      'behind a self-hosted REST front',
      2,
      () => upstashStore({ url: front.url, token: front.token, ...options }),
    ],
  ])('%s', (_, member, createStore) => {
    for (const each of dealtCases({ createStore, seed: 101 + member }, member, 3)) test(each.name, each.run)
  })
})
