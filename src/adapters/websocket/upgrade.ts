import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http'
import type { Duplex } from 'node:stream'
import { readDuration } from '../../base/duration.ts'
import { readObject } from '../../base/fields.ts'
import type { Reply, RequestContext } from '../../core/context.ts'
import type { Engine, Route } from '../../core/engine.ts'
import { findCheck } from '../../core/info.ts'
import { driveFetch } from '../../core/lifecycle/fetch.ts'
import { endOf, hasHungUp, onClose } from '../../core/lifecycle/hold.ts'
import { changeRequestHeaders, writeReply } from '../../core/lifecycle/node-messages.ts'
import { LEFT } from '../../core/lifecycle/watch.ts'
import type { RouteMode } from '../../core/pipeline.ts'
import { NodeRequestView } from '../node/view.ts'
import { BanWatch } from './ban-watch.ts'
import { Connection, type Transport } from './connection.ts'
import type { UpgradeOptions } from './types.ts'

export const ADDRESS_FIX = 'Behind a proxy on a Unix socket, set trustProxy: 1.'

const OPENED = { status: 101, aborted: false }
const FAILED: Reply = { status: 500, headers: [], body: undefined }

/** A request to open a connection. */
export interface Handshake {
  readonly request: IncomingMessage
  /** That of a polling transport. An upgrade has only its socket. */
  readonly response?: ServerResponse | undefined
  /** Hands the request to the library. `opened` is to be called before the app hears of the connection. */
  proceed(context: RequestContext, opened: (transport: Transport) => Connection | undefined): void
}

function writeToSocket(socket: Duplex, { status, headers, body = '' }: Reply): void {
  if (!socket.writable) return void socket.destroy()
  const bytes = Buffer.from(body as string)
  const lines = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`,
    ...headers
      .filter(([name]) => !/^(?:connection|content-length|transfer-encoding)$/.test(name))
      .map(([name, value]) => `${name}: ${value}`),
    `content-length: ${bytes.length}`,
    'connection: close',
  ]
  const head = Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1')
  socket.end(Buffer.concat([head, bytes]), () => socket.destroy())
}

function answer({ request, response }: Handshake, reply: Reply): undefined {
  if (!response) writeToSocket(request.socket, reply)
  else if (!response.headersSent) writeReply(response, reply)
}

/** Aborts when the handshake's own exchange is over. `stop` leaves the socket to its library. */
function watchHandshake({ request: { socket }, response }: Handshake): { signal: AbortSignal; stop(): void } {
  const over = new AbortController()
  const destroy = (): void => void socket.destroy()
  if (response) onClose(response, () => over.abort())
  else if (socket.destroyed) over.abort()
  // Node has taken its own listeners off, so a reset would be an uncaught error, and a hang-up would go unseen.
  else
    socket
      .on('error', destroy)
      .on('end', destroy)
      .once('close', () => over.abort())
  return { signal: over.signal, stop: () => void socket.off('end', destroy) }
}

/** Checks the requests that open one server's connections, and holds what they took for as long as those last. */
export class UpgradeGuard {
  readonly engine: Engine
  readonly #route: Route | undefined
  /** The user is found at the upgrade, since its credentials may have run out by the first message. */
  readonly #identifying: Route
  readonly #bans: BanWatch

  constructor(engine: Engine, options: UpgradeOptions, mode?: RouteMode) {
    const { banCheck = '30s', ...own } = readObject(options, [], ['limit', 'require', 'without', 'banCheck'])
    this.engine = engine
    this.#bans = new BanWatch(engine, readDuration(banCheck, ['banCheck']))
    this.#identifying = engine.route({ ...own, identify: true }, mode)
    this.#route = mode || Object.keys(own).length > 0 ? this.#identifying : undefined
  }

  admit(handshake: Handshake): void {
    const { engine } = this
    const { request } = handshake
    if (hasHungUp(request.socket)) return void request.socket.destroy()
    // A framework that routes upgrades may have had this one checked by the same gate.
    const earlier = findCheck(engine, request)
    if (earlier?.reporter === engine.reporter) engine.share(earlier.state, request)
    const { signal, stop } = watchHandshake(handshake)
    const route = engine.policy.identify ? this.#identifying : this.#route
    const view = new NodeRequestView(request)
    driveFetch<Transport | undefined>(
      { engine, view, route, addressFix: ADDRESS_FIX, request: { signal } },
      {
        answer: (context) => answer(handshake, context.reply()),
        left: () => undefined,
        run: (context) => (signal.aborted ? undefined : this.#open(handshake, context, signal, stop)),
        follow(transport, end, watch) {
          if (transport) {
            watch?.end(OPENED)
            transport.onClose(() => end(OPENED))
          } else end(handshake.response ? endOf(handshake.response) : LEFT)
          return transport
        },
      },
    ).catch((error) => {
      console.error('headgate: an upgrade could not be checked:', error)
      answer(handshake, FAILED)
    })
  }

  /** Resolves to nothing if the library refuses the request, or the client leaves. */
  #open(
    handshake: Handshake,
    context: RequestContext,
    signal: AbortSignal,
    stop: () => void,
  ): Promise<Transport | undefined> {
    changeRequestHeaders(handshake.request, context)
    return new Promise((resolve) => {
      signal.addEventListener('abort', () => resolve(undefined), { once: true })
      const opened = (transport: Transport): Connection | undefined => {
        if (signal.aborted) return undefined
        stop()
        const connection = new Connection(this.engine, context, transport)
        if (!context.skippedBy) this.#bans.add(connection)
        transport.onClose(() => this.#bans.delete(connection))
        resolve(transport)
        return connection
      }
      // Outside the promise, so that what the app's listeners throw is an uncaught error, as without the gate.
      queueMicrotask(() => handshake.proceed(context, opened))
    })
  }
}
