import { buildConnector, type Client } from 'undici'
import { UpstreamClient } from './client.ts'

/**
 * - `unreachable` refused a connection. It gets requests only when no other upstream is left.
 * - `failing` answers its health checks badly, and gets none.
 */
export type Health = 'up' | 'unreachable' | 'failing'

export interface ConnectSettings {
  readonly timeoutMs: number
  readonly idleMs: number
  readonly ca: string | undefined
}

/** One server behind the proxy, and the connections to it. */
export class Upstream {
  readonly url: string
  health: Health = 'up'
  /** Requests in flight from this process. */
  active = 0
  readonly #socketPath: string | undefined
  readonly #origin: string
  #connector!: buildConnector.connector
  #idleMs!: number
  /**
   * A stack, where undici's Pool scans every connection for each request, which is slow beside thousands of
   * open streams. It shrinks as connections time out.
   */
  #idle: Client[] = []
  #retired = false

  constructor(url: string, settings: ConnectSettings) {
    this.url = url
    this.#socketPath = url.startsWith('unix:') ? url.slice('unix:'.length) : undefined
    this.#origin = this.#socketPath ? 'http://localhost' : url
    this.configure(settings)
  }

  configure({ timeoutMs, idleMs, ca }: ConnectSettings): void {
    this.#idleMs = idleMs
    const connect = buildConnector({ timeout: timeoutMs, ca, socketPath: this.#socketPath })
    // undici would ask for, and check, a certificate in the name that the client's Host header gave.
    this.#connector = (options, callback) => connect({ ...options, servername: undefined }, callback)
    this.#closeIdle()
  }

  /** Resolves when a connection can be made, and sends nothing on it. */
  reach(): Promise<void> {
    const { host, hostname, protocol, port } = new URL(this.#origin)
    return new Promise((resolve, reject) => {
      this.#connector(
        { host, hostname: hostname.replace(/^\[|\]$/g, ''), protocol, port },
        (error, socket) => {
          socket?.destroy()
          if (error) reject(error)
          else resolve()
        },
      )
    })
  }

  /** A connection that an earlier request left open. The server may be closing it at this moment. */
  takeIdle(): Client | undefined {
    return this.#idle.pop()
  }

  newClient(): Client {
    const client = new UpstreamClient(this.#origin, this.#connector, this.#idleMs)
    return client.on('disconnect', () => {
      const index = this.#idle.indexOf(client)
      if (index >= 0) this.#idle.splice(index, 1)
    })
  }

  /** Keeps a connection for a later request, unless the upstream has been retired. */
  putIdle(client: Client): void {
    if (this.#retired) discard(client)
    else this.#idle.push(client)
  }

  /** Lets requests in flight finish, and keeps no connection after them. */
  retire(): void {
    this.#retired = true
    this.#closeIdle()
  }

  #closeIdle(): void {
    for (const client of this.#idle.splice(0)) discard(client)
  }
}

/** Closes a client once undici's callback, from which this may be called, has returned. */
export function discard(client: Client): void {
  queueMicrotask(() => client.destroy(() => {}))
}
