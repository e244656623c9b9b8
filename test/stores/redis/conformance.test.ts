import { Redis as Upstash } from '@upstash/redis'
import { afterAll, describe, test } from 'vitest'
import { redisStore } from '../../../src/stores/redis/index.ts'
import { upstashStore } from '../../../src/stores/upstash/index.ts'
import { storeFromUrl } from '../../../src/stores/url.ts'
import { race } from '../../support/race.ts'
import { startCluster, startRedis, startSentinel } from '../../support/redis.mjs'
import { drivers } from '../../support/redis-clients.ts'
import { startRestFront } from '../../support/redis-rest.mjs'
import { dealtCases } from './dealt-cases.ts'

const server = await startRedis()
const [group, cluster] = await Promise.all([startSentinel(), startCluster()])
const front = server && (await startRestFront(server))
afterAll(() => Promise.all([front, server, group, cluster].map((each) => each?.stop())))

const options = { refusalCache: false, timeout: '30s' }
const stores = {
  'a Cluster URL': () =>
    storeFromUrl(`redis-cluster://127.0.0.1:${cluster.nodes[1].port}?refusalCache=false&timeout=30s`, []),
  'Upstash by fetch': () => upstashStore({ url: front.url, token: front.token, ...options }),
  'Upstash by its client': () =>
    upstashStore({ client: new Upstash({ url: front.url, token: front.token }), ...options }),
}
for (const [name, driver] of Object.entries(drivers)) {
  const on = (connect) => async () => redisStore({ client: await connect(), ...options })
  stores[name] = on(() => driver.single(server))
  if (name.endsWith('6')) stores[`${name}, Sentinel`] = on(() => driver.sentinel(group.sentinel))
  if (name.endsWith('6')) stores[`${name}, Cluster`] = on(() => driver.cluster(cluster.nodes))
}

/** Connections that differ in how they reach the script, and not in what they send to it. */
const FAMILIES = [
  ['ioredis 6', 'ioredis 5', 'ioredis 6, Sentinel', 'node-redis 6', 'node-redis 5', 'node-redis 6, Sentinel'],
  ['a Cluster URL', 'ioredis 6, Cluster', 'node-redis 6, Cluster'],
  ['Upstash by fetch', 'Upstash by its client'],
]

function casesFor(name: string, seed: number) {
  const family = FAMILIES.find((members) => members.includes(name)) ?? [name]
  return dealtCases({ createStore: stores[name], seed }, family.indexOf(name), family.length)
}

// Each gets other traffic, so together they try the one script far more than one seed would.
describe.skipIf(!server).each(Object.keys(stores).map((name, seed) => [name, seed]))('%s', (name, seed) => {
  for (const each of casesFor(name, seed)) test(each.name, each.run)
})

describe.skipIf(!server)('four processes racing on one key pass exactly the limit', () => {
  const redis = (imports: string, client: string) =>
    race(`${imports}
      import { redisStore } from 'headgate/redis'
      const store = redisStore({ client: ${client}, timeout: '30s' })`)
  const ioredis = "import { Cluster, Redis } from 'ioredis'"
  const at = ({ host, port }) => JSON.stringify({ host, port })

  test('on ioredis', () => redis(ioredis, `new Redis(${at(server)})`))
  test('on node-redis', () =>
    redis("import { createClient } from 'redis'", `await createClient({ url: '${server.url}' }).connect()`))
  test('on Sentinel', () => redis(ioredis, `new Redis({ sentinels: [${at(group.sentinel)}], name: 'main' })`))
  test('on Cluster', () => redis(ioredis, `new Cluster([${at(cluster.nodes[0])}])`))
  test('on Upstash', () =>
    race(`import { upstashStore } from 'headgate/upstash'
      const store = upstashStore({ url: '${front.url}', token: '${front.token}', timeout: '30s' })`))
})
