import * as ioredis6 from 'ioredis'
import * as ioredis5 from 'ioredis5'
import * as nodeRedis6 from 'redis'
import * as nodeRedis5 from 'redis5'
import { onTestFinished } from 'vitest'

interface Address {
  host: string
  port: number
}

const ignore = () => {}
const addressOf = ({ host, port }: Address) => ({ host, port })

function ioredis(module: typeof ioredis6) {
  const open = async (client: ioredis6.Redis | ioredis6.Cluster) => {
    onTestFinished(() => client.disconnect())
    await client.on('error', ignore).ping()
    return client
  }
  return {
    module,
    single: (server: Address, options = {}) => open(new module.Redis({ ...addressOf(server), ...options })),
    sentinel: (sentinel: Address) =>
      open(new module.Redis({ sentinels: [addressOf(sentinel)], name: 'main' })),
    cluster: (nodes: Address[], options = {}) => open(new module.Cluster(nodes.map(addressOf), options)),
  }
}

function nodeRedis(module: typeof nodeRedis6) {
  const open = async (client) => {
    onTestFinished(() => client.destroy())
    await client.on('error', ignore).connect()
    return client
  }
  return {
    module,
    single: (server: Address, options = {}) =>
      open(module.createClient({ socket: addressOf(server), ...options })),
    sentinel: (sentinel: Address) =>
      open(module.createSentinel({ sentinelRootNodes: [addressOf(sentinel)], name: 'main' })),
    cluster: (nodes: Address[], options = {}) =>
      open(
        module.createCluster({ rootNodes: nodes.map((node) => ({ socket: addressOf(node) })), ...options }),
      ),
  }
}

/** Each supported driver with its default options. A client lasts as long as the running test. */
export const drivers = {
  'ioredis 6': ioredis(ioredis6),
  'ioredis 5': ioredis(ioredis5 as never),
  'node-redis 6': nodeRedis(nodeRedis6),
  'node-redis 5': nodeRedis(nodeRedis5 as never),
}
