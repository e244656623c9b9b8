import type { Store } from '../../limits/store.ts'
import type { SharedStoreOptions } from '../shared/backend.ts'
import { readStoreOptions } from '../shared/options.ts'
import { sharedStore } from '../shared/store.ts'
import { redisBackend } from './backend.ts'
import type { Send } from './connection.ts'

/** A connection that has owed an answer for this long is taken for dead, as after a failover by DNS. */
const SILENCE_MS = 5000

/** One connection, which neither queues commands, reconnects nor keeps the process alive. */
interface Link {
  connected: Promise<unknown>
  isOpen(): boolean
  send: Send
  destroy(): void
}

interface Emitter {
  on(event: string, listener: (error: Error) => void): unknown
  connect(): Promise<unknown>
}

interface Ioredis extends Emitter {
  status: string
  stream?: { unref(): void; destroy(): void }
  call(name: string, args: string[]): Promise<unknown>
  disconnect(): void
}

interface NodeRedis extends Emitter {
  isOpen: boolean
  sendCommand: Send
  unref(): void
  destroy(): void
}

interface Driver {
  Redis: new (url: string, options: object) => Ioredis
  createClient(options: object): NodeRedis
}

/** Hosted servers pick their certificate by the name that a client asks for, which Node sends only when told to. */
function serverNameOf(url: string): { servername: string } | undefined {
  const { protocol, hostname } = new URL(url)
  return protocol === 'rediss:' && !/^(\[|[\d.]+$)/.test(hostname) ? { servername: hostname } : undefined
}

function linkByIoredis({ Redis }: Driver, url: string): Link {
  const client = new Redis(url, {
    lazyConnect: true,
    retryStrategy: null,
    enableOfflineQueue: false,
    tls: serverNameOf(url),
  })
  let cause: Error | undefined
  client.on('error', (error) => {
    cause ??= error
  })
  client.on('connect', () => client.stream?.unref())
  return {
    // Its own rejection says only that the connection closed, where the event names a wrong password.
    // A database that cannot be selected is only an event too, and the client carries on in database 0.
    connected: client.connect().then(
      () => cause && Promise.reject(cause),
      (error) => Promise.reject(cause ?? error),
    ),
    isOpen: () => client.status !== 'end' && !cause,
    send: ([name, ...args]) => client.call(name, args),
    destroy() {
      client.stream?.destroy()
      if (!client.stream) client.disconnect()
    },
  }
}

function linkByNodeRedis({ createClient }: Driver, url: string): Link {
  const client = createClient({ url, socket: { reconnectStrategy: false, ...serverNameOf(url) } })
  // The command that an error concerns rejects with it too.
  client.on('error', () => {})
  client.unref()
  return {
    connected: client.connect(),
    isOpen: () => client.isOpen,
    send: (command) => client.sendCommand(command),
    destroy: () => client.isOpen && client.destroy(),
  }
}

/**
 * A store for a `redis://` or `rediss://` URL, given the loaded module `ioredis` or `redis`. It connects when a
 * request needs it to, so the breaker paces its reconnecting and no timer is left running.
 */
export function redisStoreFromUrl(
  url: string,
  driver: unknown,
  options: SharedStoreOptions = {},
): Store & { ready(): Promise<unknown> } {
  const { prefix, timeoutMs = 0 } = readStoreOptions(options, [])
  const { hostname, port } = new URL(url)
  const open = 'Cluster' in Object(driver) ? linkByIoredis : linkByNodeRedis
  let link: Link | undefined
  let owedSince: number | undefined

  async function send(command: string[]): Promise<unknown> {
    const now = performance.now()
    if (!link?.isOpen() || now - (owedSince ?? now) > SILENCE_MS + timeoutMs) drop()
    link ??= open(driver as Driver, url)
    const current = link
    owedSince ??= now
    try {
      await current.connected
      return await current.send(command)
    } finally {
      if (link === current) owedSince = undefined
    }
  }

  function drop(): void {
    link?.destroy()
    link = owedSince = undefined
  }

  const label = `Redis at ${hostname}:${port || 6379}`
  const connection = {
    label,
    keyPrefix: '',
    evaluate: send,
    primaries: async () => [send],
    close: async () => drop(),
  }
  return Object.assign(sharedStore(redisBackend(connection, prefix), options), {
    ready: () => send(['ping']),
  })
}
