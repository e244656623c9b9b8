import type { Duplex } from 'node:stream'
import type { Client, Dispatcher } from 'undici'
import { causeOf } from '../cause.ts'
import type { Exchange } from '../exchange.ts'
import { isOutOfFiles } from '../file-limit.ts'
import type { Wait } from '../listener/connection.ts'
import type { Pool } from '../upstreams/pool.ts'
import type { UpstreamRegistry } from '../upstreams/registry.ts'
import { discard, type Upstream } from '../upstreams/upstream.ts'
import { Relay } from './relay.ts'
import { Upload } from './upload.ts'

const REPEATABLE = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE'])
/** So that a request which crashes its server cannot go on to crash them all. */
const MOST_DELIVERIES = 3

export interface Destination {
  readonly registry: UpstreamRegistry
  readonly pool: Pool
  readonly target: string
  readonly headers: string[]
  readonly maxBodyBytes: number
}

/**
 * Sends one request to an upstream, and to another while that is safe. It is undici's handler for each attempt,
 * in the form that gives raw headers: the newer form first parses them into an object, at a cost.
 */
export class Forwarding implements Dispatcher.DispatchHandler {
  readonly #exchange: Exchange
  readonly #destination: Destination
  readonly #upload: Upload | undefined
  #tried: Upstream[] | undefined
  #deliveries = 0
  #upstream!: Upstream
  /** Set for as long as an attempt runs. */
  #client: Client | undefined
  #reused = false
  #sent = false
  #relay: Relay | undefined

  constructor(exchange: Exchange, destination: Destination) {
    this.#exchange = exchange
    this.#destination = destination
    const { request } = exchange
    const { 'content-length': length = '0', 'transfer-encoding': coding } = request.headers
    if (coding === undefined && Number(length) === 0) return
    this.#upload = new Upload(request, {
      maxBytes: destination.maxBodyBytes,
      keep: REPEATABLE.has(request.method as string),
      onStart: () => exchange.askForBody(),
      onTooLarge: () => exchange.failTooLarge(destination.maxBodyBytes),
    })
  }

  get wait(): Wait | undefined {
    if (!this.#client || !this.#sent) return undefined
    if (this.#relay) return this.#relay.isStream ? 'stream' : 'upstream'
    return this.#upload?.awaitsClient ? 'body' : 'upstream'
  }

  start(): void {
    const upstream = this.#destination.pool.pick()
    if (upstream) this.#attempt(upstream, upstream.takeIdle())
    else this.#exchange.fail(502, 'No upstream is healthy.')
  }

  /** Stops whatever is still running. Closing its connection is how the upstream learns of a hang-up. */
  cancel(): void {
    this.#upload?.abandon()
    this.#endAttempt(false)
  }

  #attempt(upstream: Upstream, idle: Client | undefined): void {
    const { request, isUpgrade, connection } = this.#exchange
    const options = {
      method: request.method as string,
      path: this.#destination.target,
      headers: this.#destination.headers,
      body: this.#upload?.open(),
      upgrade: isUpgrade ? 'websocket' : undefined,
      // The connector ignores it. Left out, undici would reconnect whenever the client's Host changes.
      servername: upstream.url,
      // Nothing is pipelined, so undici need not look for the next request when the headers arrive.
      blocking: false,
    }
    connection.touch()
    upstream.active++
    this.#exchange.upstream = upstream.url
    this.#upstream = upstream
    this.#reused = idle !== undefined
    this.#sent = false
    this.#relay = undefined
    this.#client = idle ?? upstream.newClient()
    this.#client.dispatch(options, this)
  }

  #endAttempt(clean: boolean): void {
    if (!this.#client) return
    this.#upstream.active--
    if (clean) this.#upstream.putIdle(this.#client)
    else discard(this.#client)
    this.#client = undefined
  }

  onConnect(abort: () => void): void {
    // The rest of the request may have proved malformed while the connection was being made.
    if (this.#exchange.connection.socket.destroyed) this.cancel()
    if (this.#client) this.#sent = true
    else abort()
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void, reason: string): boolean {
    if (status < 200 || !this.#client) return true
    if (this.#upstream.health !== 'up') this.#destination.registry.observe(this.#upstream.url, 'up')
    this.#relay = new Relay(this.#exchange, status, reason, raw, resume)
    this.#relay.begin()
    return true
  }

  onData(chunk: Buffer): boolean {
    return !this.#client || (this.#relay as Relay).write(chunk)
  }

  onComplete(trailers: string[] | null): void {
    if (!this.#client) return
    this.#relay?.end(trailers as unknown as Buffer[])
    this.#endAttempt(true)
  }

  onUpgrade(status: number, raw: Buffer[] | string[] | null, socket: Duplex): void {
    if (!this.#client) {
      socket.destroy()
      return
    }
    this.#relay = new Relay(this.#exchange, status, '', raw as Buffer[], () => {})
    this.#relay.tunnel(socket)
  }

  onError(error: NodeJS.ErrnoException): void {
    if (!this.#client) return
    this.#endAttempt(false)
    const exchange = this.#exchange
    if (exchange.response.writableEnded) return
    if (error.code === 'UND_ERR_INVALID_ARG') {
      exchange.fail(400, 'The request holds characters that HTTP does not allow.')
      return
    }
    if (!this.#sent && (!this.#reused || error.syscall === 'connect') && !isOutOfFiles(error)) {
      this.#destination.registry.observe(this.#upstream.url, 'unreachable', causeOf(error))
    }
    const next = this.#mayRepeat() ? this.#nextUpstream() : undefined
    exchange.error = error.code ?? error.name
    if (next) {
      exchange.bytesSent = 0
      this.#attempt(next, undefined)
    } else if (error.code === 'UND_ERR_CONNECT_TIMEOUT') exchange.timeOut('upstream')
    else exchange.fail(502, this.#sent ? 'The upstream gave no valid answer.' : 'No upstream can be reached.')
  }

  #mayRepeat(): boolean {
    if (!this.#sent) return true
    const { request, response } = this.#exchange
    if (response.headersSent || ++this.#deliveries >= MOST_DELIVERIES) return false
    if (this.#upload?.unsent) return true
    return REPEATABLE.has(request.method as string) && (this.#upload?.intact ?? true)
  }

  /** The same upstream gets a second chance when the fault may lie with a connection that it was closing. */
  #nextUpstream(): Upstream | undefined {
    if (this.#reused) return this.#destination.pool.pick([this.#upstream]) ?? this.#upstream
    this.#tried ??= []
    this.#tried.push(this.#upstream)
    return this.#destination.pool.pick(this.#tried)
  }
}
