import { type ServerResponse, STATUS_CODES } from 'node:http'
import type { Duplex } from 'node:stream'
import { createBatch } from '../batch.ts'
import type { Exchange } from '../exchange.ts'
import { type ResponseHead, readResponseHead, readTrailers } from './response-head.ts'

/** Up to this size a body goes out as text, which Node joins to the headers in one plain write. */
const SMALL_BODY_BYTES = 1024
const REASON = /^[ -~]*$/

const withOtherResponses = createBatch()

/** Given the body, `end` would add an empty chunk, and take Node's slower path for writing several. */
function sendWhole(response: ServerResponse, body: Buffer): void {
  const { socket } = response
  if (!socket?.writable) return
  socket.cork()
  if (body.length > SMALL_BODY_BYTES) response.write(body)
  else response.write(body.toString('latin1'), 'latin1')
  socket.uncork()
  response.end()
}

/** Passes one upstream response to the client. */
export class Relay {
  readonly #exchange: Exchange
  readonly #status: number
  readonly #reason: string
  readonly #head: ResponseHead
  readonly #resume: () => void
  #lastChunk: Buffer | undefined
  #paused = false
  isStream: boolean

  constructor(
    exchange: Exchange,
    status: number,
    reason: string,
    raw: readonly Buffer[],
    resume: () => void,
  ) {
    this.#exchange = exchange
    this.#status = status
    this.#reason = reason && REASON.test(reason) ? reason : (STATUS_CODES[status] ?? '')
    this.#head = readResponseHead(raw, exchange.addedHeaders)
    this.#resume = resume
    this.isStream = this.#head.isEventStream
  }

  /** Headers of a body of known length wait for its first bytes, so that until then another upstream can step in. */
  begin(): void {
    // undici takes the Content-Length of a 304 for a body that is missing.
    if (this.#status === 304) this.end(null)
    else if (this.#head.length === undefined) this.#flushHead()
  }

  /** Returns false when the client is not keeping up. */
  write(chunk: Buffer): boolean {
    const exchange = this.#exchange
    exchange.bytesSent += chunk.length
    if (exchange.bytesSent === this.#head.length) {
      this.#lastChunk = chunk
      return true
    }
    this.#writeHead()
    const hasRoom = exchange.response.write(chunk)
    exchange.watch?.read(chunk)
    if (hasRoom) return true
    if (!this.#paused) {
      this.#paused = true
      exchange.response.once('drain', () => {
        this.#paused = false
        // A drain can come inside undici's parser, which must not be entered twice.
        process.nextTick(this.#resume)
      })
    }
    return false
  }

  end(trailers: readonly Buffer[] | null): void {
    const { response } = this.#exchange
    const chunk = this.#lastChunk
    if (response.writableEnded) return
    const isWhole = chunk !== undefined && !response.headersSent
    this.#writeHead()
    if (trailers?.length) response.addTrailers(readTrailers(trailers))
    if (isWhole) withOtherResponses(() => sendWhole(response, chunk))
    else response.end(chunk)
    this.#exchange.watch?.read(chunk)
  }

  tunnel(upstream: Duplex): void {
    const exchange = this.#exchange
    const client = exchange.connection.socket
    this.isStream = true
    client.on('close', () => upstream.end(() => upstream.destroy()))
    upstream.on('error', () => client.destroy()).on('close', () => client.destroySoon())
    upstream.on('data', (chunk: Buffer) => {
      exchange.bytesSent += chunk.length
    })
    this.#head.headers.push('Connection', 'Upgrade', 'Upgrade', 'websocket')
    this.#flushHead()
    client.pipe(upstream).pipe(client)
  }

  #writeHead(): void {
    if (!this.#exchange.response.headersSent) {
      this.#exchange.writeHead(this.#status, this.#reason, this.#head.headers)
    }
  }

  #flushHead(): void {
    const { response, connection } = this.#exchange
    this.#writeHead()
    // Whatever arrived with the headers leaves with them.
    connection.socket.cork()
    process.nextTick(() => connection.socket.uncork())
    response.flushHeaders()
  }
}
