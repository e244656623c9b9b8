import type { IncomingMessage } from 'node:http'
import { Readable } from 'node:stream'

/** How much of a body is kept so that its request can be sent again. */
const MAX_KEPT_BYTES = 65_536

export interface UploadOptions {
  readonly maxBytes: number
  /** Whether the request may be repeated, and so is worth keeping. */
  readonly keep: boolean
  /** Called when an upstream first wants the body. */
  onStart(): void
  onTooLarge(): void
}

/** A request's body on its way to an upstream. Nothing is read from the client until one is connected. */
export class Upload {
  readonly #request: IncomingMessage
  readonly #options: UploadOptions
  /** All that has been read, or nothing once that is too much to keep. */
  #kept: Buffer[] | undefined = []
  #bytes = 0
  #started = false
  #ended = false
  #sink: Readable | undefined

  constructor(request: IncomingMessage, options: UploadOptions) {
    this.#request = request
    this.#options = options
  }

  get intact(): boolean {
    return this.#kept !== undefined
  }

  /** undici sends a request's headers with the first bytes of its body, so until then it has sent nothing. */
  get unsent(): boolean {
    return this.#bytes === 0 && !this.#ended
  }

  /** True while the upstream is ready for more than the client has sent. */
  get awaitsClient(): boolean {
    return this.#started && !this.#request.complete && !this.#request.isPaused()
  }

  /** The body from its start, for one attempt. undici destroys the stream when the attempt fails. */
  open(): Readable {
    if (this.#started) this.#request.pause()
    const sink = new Readable({ read: () => this.#pull() }).on('error', () => {})
    for (const chunk of this.#kept ?? []) sink.push(chunk)
    if (this.#ended) sink.push(null)
    this.#sink = sink
    return sink
  }

  /** Throws the rest of the body away, so that the connection can carry another request. */
  abandon(): void {
    this.#sink = undefined
    this.#kept = undefined
    this.#request.resume()
  }

  #pull(): void {
    if (!this.#started) {
      this.#started = true
      this.#options.onStart()
      this.#request.on('data', (chunk: Buffer) => this.#pass(chunk))
      this.#request.on('end', () => {
        this.#ended = true
        this.#sink?.push(null)
      })
    }
    this.#request.resume()
  }

  #pass(chunk: Buffer): void {
    if (!this.#sink) return
    this.#bytes += chunk.length
    if (this.#bytes > this.#options.maxBytes) {
      this.#options.onTooLarge()
      return
    }
    if (this.#options.keep && this.#bytes <= MAX_KEPT_BYTES) this.#kept?.push(chunk)
    else this.#kept = undefined
    if (!this.#sink.push(chunk)) this.#request.pause()
  }
}
