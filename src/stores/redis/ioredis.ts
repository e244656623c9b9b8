import { FirstConnection } from '../drivers/first-connection.ts'
import type { Connection, Send } from './connection.ts'

/** The part of an ioredis `Redis` or `Cluster` by which it is known. */
export interface IoredisClient {
  readonly status: string
  call(command: string, ...args: never[]): Promise<unknown>
}

interface Client {
  status: string
  options: {
    keyPrefix?: string
    host?: string
    port?: number
    path?: string
    name?: string
    sentinels?: unknown
  }
  call(command: string, args: string[]): Promise<unknown>
  isCluster?: boolean
  slots: string[][]
  nodes(role: 'master'): Client[]
  refreshSlotsCache(): void
}

/** Any other status is one of a client that has connected, or failed to. */
const CONNECTING = ['wait', 'connecting', 'connect']

export function isIoredis(client: object): client is IoredisClient {
  return 'status' in client && typeof (client as IoredisClient).call === 'function'
}

function labelOf({ isCluster, options }: Client): string {
  if (isCluster) return 'Redis Cluster'
  if (options.sentinels) return `Redis (Sentinel group ${options.name})`
  return `Redis at ${options.path ?? `${options.host}:${options.port}`}`
}

export function ioredisConnection(given: IoredisClient): Connection {
  const client = given as unknown as Client
  const keyPrefix = String(client.options.keyPrefix ?? '')
  const sendTo =
    (node: Client): Send =>
    ([name, ...args]) =>
      node.call(name, args)
  const first = new FirstConnection()
  return {
    label: labelOf(client),
    keyPrefix,
    isConnecting() {
      if (!CONNECTING.includes(client.status)) first.end()
      return first.isPending
    },
    evaluate(command) {
      if (client.status === 'ready') first.end()
      else first.begin()
      const args = command.slice(1)
      // ioredis adds its prefix to declared keys by itself.
      if (keyPrefix) {
        const [from, count] = command[0] === 'getrange' ? [0, 1] : [2, Number(args[1])]
        for (let at = from; at < from + count; at++) args[at] = args[at].slice(keyPrefix.length)
      }
      return client.call(command[0], args)
    },
    async primaries() {
      if (!client.isCluster) return [sendTo(client)]
      // The nodes are known only once the client has connected.
      await client.call('ping', [])
      const holders = new Set(client.slots.map((nodes) => nodes?.[0]))
      const holdsSlots = ({ options }: Client): boolean => holders.has(`${options.host}:${options.port}`)
      return client.nodes('master').filter(holdsSlots).map(sendTo)
    },
    cluster: client.isCluster
      ? { nodeOf: (slot) => client.slots[slot]?.[0], refresh: () => client.refreshSlotsCache() }
      : undefined,
  }
}
