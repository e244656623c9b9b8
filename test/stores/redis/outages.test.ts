import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { createLimiter } from '../../../src/index.ts'
import { redisStoreFromUrl } from '../../../src/stores/redis/from-url.ts'
import { redisStore } from '../../../src/stores/redis/index.ts'
import { startCluster, startRedis, startSentinel } from '../../support/redis.mjs'
import { drivers } from '../../support/redis-clients.ts'
import { until } from '../../support/until.mjs'
import { TIMEOUT_MS, underLoad } from './load.ts'

const server = await startRedis()
afterAll(() => server?.stop())

const options = { timeout: TIMEOUT_MS, onEvent: () => {} }
const everyDriver = Object.values(drivers)

function fromUrl(url, driver) {
  const store = redisStoreFromUrl(url, driver.module, options)
  onTestFinished(() => store.close())
  return store
}

const listOf = (servers) => servers.map(({ host, port }) => `${host}:${port}`).join()

/** Puts every driver under load at once, so that one failure serves them all. */
async function loadAll(makeStores) {
  const loads = (await Promise.all(everyDriver.map(makeStores))).flat().map(underLoad)
  const all = (step) => () => Promise.all(loads.map((load) => load[step]()))
  await all('isShared')()
  return { isShared: all('isShared'), isDegraded: all('isDegraded'), finish: all('finish') }
}

/** Polls the documents of stores that get no limited request. On Cluster they are on the first node. */
async function pollAll(makeStores) {
  const stores = (await Promise.all([drivers['ioredis 6'], drivers['node-redis 6']].map(makeStores))).flat()
  const answers = ({ documents }) =>
    documents.revisionOf('head').then(
      () => true,
      () => false,
    )
  const areAnswered = () => Promise.all(stores.map((store) => until(() => answers(store))))
  await areAnswered()
  return { areAnswered }
}

describe.skipIf(!server)('every call answers in time, and shared limiting resumes', () => {
  test('when Redis is frozen, and then killed and restarted', async () => {
    const load = await loadAll(async (driver) => {
      return [fromUrl(server.url, driver), redisStore({ client: await driver.single(server), ...options })]
    })
    server.freeze()
    await load.isDegraded()
    server.thaw()
    await load.isShared()
    await server.kill()
    await load.isDegraded()
    await server.restart()
    await load.isShared()
    await load.finish()
  })

  test('when Sentinel replaces a primary that has died', async () => {
    const { primary, replica, sentinel, stop } = await startSentinel()
    onTestFinished(stop)
    const load = await loadAll(async (driver) => [
      redisStore({ client: await driver.sentinel(sentinel), ...options }),
      fromUrl(`redis-sentinel://${listOf([server, sentinel])}/main/0`, driver),
    ])
    const limiter = createLimiter({
      name: 'kept',
      limit: 1,
      window: '1h',
      store: redisStore({
        client: await everyDriver[0].sentinel(sentinel),
        timeout: '45s',
        refusalCache: false,
      }),
    })
    await limiter.limit('a')
    await until(() => replica.call('exists', 'headgate:1:{a}:sl3600000:kept'))
    await primary.kill()
    await load.isDegraded()
    await until(() => sentinel.call('sentinel', 'failover', 'main').catch(() => false))
    await load.isShared()
    await load.finish()
    expect(await limiter.limit('a')).toMatchObject({ allowed: false, degraded: false })
  })

  test('when a frozen primary is replaced, for a Sentinel URL and a Cluster URL', async () => {
    const [group, cluster] = await Promise.all([startSentinel(), startCluster({ replica: true })])
    onTestFinished(() => Promise.all([group.stop(), cluster.stop()]))
    const makeStores = async (driver) => [
      fromUrl(`redis-sentinel://${listOf([group.sentinel])}/main`, driver),
      fromUrl(`redis-cluster://${listOf(cluster.nodes.slice(0, 1))}`, driver),
    ]
    const [load, polls] = await Promise.all([loadAll(makeStores), pollAll(makeStores)])
    group.primary.freeze()
    cluster.nodes[0].freeze()
    await load.isDegraded()
    await until(() => group.sentinel.call('sentinel', 'failover', 'main').catch(() => false))
    await cluster.nodes[3].call('cluster', 'failover', 'takeover')
    await load.isShared()
    await load.finish()
    await polls.areAnswered()
  })

  test('when a Cluster shard dies and its replica takes over, while the other shards carry on', async () => {
    const { nodes, stop } = await startCluster({ replica: true })
    onTestFinished(stop)
    const makeStores = async (driver) => [
      redisStore({ client: await driver.cluster(nodes), ...options }),
      fromUrl(`redis-cluster://${listOf(nodes.slice(0, 1))}`, driver),
    ]
    const [load, polls] = await Promise.all([loadAll(makeStores), pollAll(makeStores)])
    const events = []
    const client = await everyDriver[0].cluster(nodes)
    const store = redisStore({ client, timeout: '1s', onEvent: ({ type }) => events.push(type) })
    const limiter = createLimiter({ name: 'shards', limit: 1e6, window: '1h', store })
    // These keys are in the slots of the first, second and third shard.
    const degraded = async () =>
      (await Promise.all(['b', 'c', 'a'].map((key) => limiter.limit(key))))
        .map((each) => each.degraded)
        .join()
    await nodes[0].kill()
    await load.isDegraded()
    await until(async () => (await degraded()) === 'true,false,false')
    await nodes[3].call('cluster', 'failover', 'takeover')
    await load.isShared()
    await load.finish()
    await polls.areAnswered()
    await until(async () => (await degraded()) === 'false,false,false')
    expect([events[0], events.at(-1)]).toEqual(['store-down', 'store-up'])
  })
})

describe.skipIf(!server).each(Object.entries(drivers))('%s', (name, driver) => {
  test('a frozen Redis is reported once, and what timed out is not charged when it wakes', async () => {
    const client = await driver.single(server)
    const events = []
    const on = (more) =>
      createLimiter({
        name: name.replace(' ', ''),
        limit: 5,
        window: '1h',
        store: redisStore({ client, ...more }),
      })
    const hasty = on({ timeout: TIMEOUT_MS, onEvent: (event) => events.push(event) })
    const patient = on({ timeout: '30s' })
    await until(async () => !(await hasty.peek('a')).degraded)
    events.length = 0
    server.freeze()
    onTestFinished(server.thaw)
    for (const _ of [1, 2, 3]) expect(await hasty.limit('a')).toMatchObject({ allowed: true, degraded: true })
    expect(events).toMatchObject([{ type: 'store-down', error: { code: 'STORE_TIMEOUT' } }])
    // The store knows the server's clock only to within a round trip, which was at most the time-out.
    const gaveUpAt = Date.now()
    await until(() => Date.now() > gaveUpAt + TIMEOUT_MS)
    server.thaw()
    expect((await patient.peek('a')).remaining).toBe(5)
  })
})
