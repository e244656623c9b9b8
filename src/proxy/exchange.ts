import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http'
import type { Reply } from '../core/context.ts'
import { mergeHeaders } from '../core/headers.ts'
import type { ResponseWatch } from '../core/lifecycle/watch.ts'
import type { Header } from '../core/policy/values.ts'
import type { Forwarding } from './forward/forwarding.ts'
import { showHead } from './forward/response-head.ts'
import type { Connection, Wait } from './listener/connection.ts'
import { problem } from './listener/problem.ts'
import type { Ruling } from './log/access-log.ts'

/** How a request came in: plainly, waiting for `100 Continue`, or asking for a WebSocket. */
export type Arrival = 'plain' | 'continue' | 'upgrade'

const NO_HEADERS: readonly Header[] = []

/** One request and its response, with what the access log will say of them. */
export class Exchange {
  readonly request: IncomingMessage
  readonly response: ServerResponse
  readonly connection: Connection
  readonly #arrival: Arrival
  readonly #listener: { readonly draining: boolean }
  forwarding: Forwarding | undefined
  /** The gate's headers for the response. */
  addedHeaders = NO_HEADERS
  /** Nothing until the gate has decided. */
  ruling: Ruling | undefined
  /** Set when a charge depends on the response. Its `done` resolves once that charge is final. */
  watch: ResponseWatch | undefined
  closed = false
  /** The proxy itself awaits the body. */
  readsBody = false
  /** Nothing until a response begins. */
  status: number | undefined
  bytesSent = 0
  upstream: string | undefined
  /** The code of the last attempt that failed. */
  error: string | undefined

  constructor(
    request: IncomingMessage,
    response: ServerResponse,
    connection: Connection,
    arrival: Arrival,
    listener: { readonly draining: boolean },
  ) {
    this.request = request
    this.response = response
    this.connection = connection
    this.#arrival = arrival
    this.#listener = listener
    connection.exchange = this
  }

  get isUpgrade(): boolean {
    return this.#arrival === 'upgrade'
  }

  /** Nothing while the request is held on purpose, or by something with a time-out of its own. */
  get wait(): Wait | undefined {
    return this.readsBody && !this.request.complete ? 'body' : this.forwarding?.wait
  }

  askForBody(): void {
    if (this.#arrival === 'continue' && !this.response.headersSent) this.response.writeContinue()
  }

  writeHead(status: number, reason: string | undefined, headers: string[]): void {
    if (this.#listener.draining) this.response.shouldKeepAlive = false
    // A client that is at fault for its request's form or pace is not waited for.
    if (!this.request.complete && status !== 400 && status !== 408) this.connection.lingerFor(this.request)
    this.response.writeHead(status, reason, this.watch ? showHead(status, headers, this.watch) : headers)
    this.status = status
  }

  answer({ status, headers, body = '' }: Reply): void {
    const bytes = Buffer.from(body as string)
    const all: string[] = []
    for (const [name, value] of headers) if (name !== 'content-length') all.push(name, value)
    if (status !== 204) all.push('content-length', String(bytes.length))
    this.writeHead(status, STATUS_CODES[status], all)
    this.bytesSent = this.request.method === 'HEAD' ? 0 : bytes.length
    this.response.end(bytes)
    this.watch?.read(bytes)
  }

  /** Once a response has begun, breaking the connection is the only way to say that it is incomplete. */
  fail(status: number, detail: string): void {
    this.forwarding?.cancel()
    if (this.response.headersSent) {
      this.connection.socket.destroy()
      return
    }
    if (status === 400 || status === 408) this.response.shouldKeepAlive = false
    const reply = problem(status, detail)
    this.answer({ ...reply, headers: mergeHeaders([...this.addedHeaders, ...reply.headers]) })
  }

  failTooLarge(maxBytes: number): void {
    this.fail(413, `The body is larger than ${maxBytes} bytes.`)
  }

  timeOut(wait: Wait): void {
    this.error = `${wait.toUpperCase()}_TIMEOUT`
    if (wait === 'body') this.fail(408, 'The body did not arrive in time.')
    else this.fail(504, 'The upstream did not answer in time.')
  }

  /** Called when the response has been sent, or its connection lost. */
  close(): void {
    const { connection, request } = this
    this.closed = true
    this.forwarding?.cancel()
    if (connection.exchange === this) connection.exchange = undefined
    if (!request.complete) connection.unread = request
  }
}
