import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { createLimiter } from '../../../src/index.ts'
import { redisStoreFromUrl } from '../../../src/stores/redis/from-url.ts'
import { redisStore } from '../../../src/stores/redis/index.ts'
import { slotOf } from '../../../src/stores/redis/slot.ts'
import { startCluster } from '../../support/redis.mjs'
import { drivers } from '../../support/redis-clients.ts'
import { until } from '../../support/until.mjs'
import { fresh } from '../document-suite.ts'

const cluster = await startCluster()
afterAll(() => cluster?.stop())

const options = { timeout: '30s', refusalCache: false }

async function scriptCalls() {
  const stats = await Promise.all(cluster.nodes.map((node) => node.call('info', 'commandstats')))
  return stats.map((text) => Number(/cmdstat_evalsha:calls=(\d+)/.exec(text)?.[1] ?? 0))
}

/** Moves a key's slot to the next node a key at a time, as redis-cli does, calling `between` after each step. */
async function moveSlot(key, between) {
  const slot = slotOf(`{${key}}`)
  const counts = await Promise.all(cluster.nodes.map((node) => node.call('cluster', 'countkeysinslot', slot)))
  const at = counts.findIndex((count) => count > 0)
  const [from, to, third] = [0, 1, 2].map((step) => cluster.nodes[(at + step) % 3])
  await to.call('cluster', 'setslot', slot, 'importing', from.id)
  await from.call('cluster', 'setslot', slot, 'migrating', to.id)
  await between()
  for (const name of await from.call('cluster', 'getkeysinslot', slot, 1000)) {
    await from.call('migrate', to.host, to.port, name, 0, 30_000)
  }
  await between()
  for (const node of [to, from, third]) await node.call('cluster', 'setslot', slot, 'node', to.id)
}

const stores = Object.entries(drivers).map(([name, driver]) => [
  name,
  async (prefix) => redisStore({ client: await driver.cluster(cluster.nodes), prefix, ...options }),
])
for (const name of ['ioredis 6', 'node-redis 6']) {
  const open = (prefix) => {
    const url = `redis-cluster://127.0.0.1:${cluster.nodes[0].port}`
    const store = redisStoreFromUrl(url, drivers[name].module, { prefix, ...options })
    onTestFinished(() => store.close())
    return store.ready().then(() => store)
  }
  stores.push([`${name}-by-URL`, open])
}

describe.skipIf(!cluster).each(stores)('%s on Cluster', (name, open) => {
  const limiter = async (limit) =>
    createLimiter({ name: 'api', limit, window: '1h', store: await open(name.replace(' ', '')) })

  test('a turn costs one script call for each shard', async () => {
    const api = await limiter(5)
    const turn = () => Promise.all(Array.from({ length: 30 }, (_, at) => api.limit(`turn${at}`)))
    await turn()
    const before = await scriptCalls()
    await turn()
    expect((await scriptCalls()).map((calls, at) => calls - before[at])).toEqual([1, 1, 1])
  })

  test('documents are read and written while their slot moves', async () => {
    const { documents } = await open(`moving${name.replace(' ', '')}`)
    let write = fresh('a')
    await documents.write(write)
    await moveSlot('doc', async () => {
      const { revision, text } = write
      expect(await documents.revisionOf('a')).toBe(revision)
      expect(await documents.read(['a', 'missing'])).toEqual([{ revision, text }, undefined])
      write = fresh('a')
      expect(await documents.write({ ...write, ifRevision: revision })).toBe(true)
    })
  })

  test('a limit stays exact while its slot moves', async () => {
    const api = await limiter(10)
    const key = `moving-${name.replace(' ', '')}`
    const calls = []
    const others = []
    const ask = async () => {
      for (const _ of [1, 2, 3, 4]) calls.push(api.limit(key))
      for (const other of ['a', 'b', 'c']) others.push(api.peek(other))
      await scriptCalls()
    }
    await ask()
    await Promise.all(calls)
    await moveSlot(key, ask)
    await ask()
    const decisions = await Promise.all(calls)
    expect([...decisions, ...(await Promise.all(others))].filter(({ degraded }) => degraded)).toEqual([])
    expect(decisions.filter(({ allowed }) => allowed)).toHaveLength(10)
  })
})

test.skipIf(!cluster)(
  'a charge that waits out its timeout for a moving slot is recorded afterwards, once',
  async () => {
    const client = await drivers['ioredis 6'].cluster(cluster.nodes)
    const [hasty, patient] = [300, '30s'].map((timeout) => redisStore({ client, timeout, onEvent: () => {} }))
    onTestFinished(() => hasty.close())
    const quota = (store) =>
      createLimiter({ name: 'quota', limit: 9, window: 'month', history: '90d', store })
    await quota(patient).charge('billed', 1)
    await moveSlot('billed', () => quota(hasty).charge('billed', 100))
    await until(() => !hasty.hasUnwritten())
    expect(await quota(patient).history('billed')).toMatchObject([{ used: 201 }])
  },
)

test.skipIf(!cluster)('slots are those that Redis computes', async () => {
  for (const name of ['a:{b}:c', '{10.0.0.1}', 'x{%7b%u2603}{y}', '{%}']) {
    expect(slotOf(name)).toBe(await cluster.nodes[0].call('cluster', 'keyslot', name))
  }
})
