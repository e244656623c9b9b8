import type { IncomingMessage } from 'node:http'
import { type RequestView, requestOfView } from '../../request/view.ts'
import { paramsOf } from '../common/params.ts'
import { withParsedBody } from './body.ts'

/** What Connect and Express add to a request. */
export interface NodeRequest extends IncomingMessage {
  originalUrl?: string
  params?: unknown
}

export class NodeRequestView implements RequestView {
  readonly method: string
  readonly target: string
  readonly address: string | undefined
  readonly source: { readonly params?: unknown }
  readonly #socket: IncomingMessage['socket'] | undefined
  readonly #headers: IncomingMessage['headers']
  readonly #incoming: IncomingMessage
  #request: Request | undefined

  /** A router that mounts middleware under a path cuts that path from `url`, so `originalUrl` comes first. */
  constructor(request: NodeRequest, source: object = request, target = request.originalUrl ?? request.url) {
    this.method = request.method ?? 'GET'
    this.target = target ?? '/'
    this.#socket = request.socket
    this.address = this.#socket?.remoteAddress
    this.source = source
    this.#headers = request.headers
    this.#incoming = request
  }

  get secure(): boolean {
    return (this.#socket as { encrypted?: boolean } | undefined)?.encrypted === true
  }

  get params(): Record<string, string> {
    return paramsOf(this.source.params)
  }

  header(name: string): string | undefined {
    const value = this.#headers[name] ?? (name === 'host' ? this.#headers[':authority'] : undefined)
    return typeof value === 'string' ? value : Array.isArray(value) ? value.join(', ') : undefined
  }

  request(secure?: boolean): Request {
    if (this.#request) return this.#request
    const request = requestOfView(
      this,
      Object.keys(this.#headers).map((name) => [name, this.header(name) ?? '']),
      secure,
    )
    const hasBody = this.method !== 'GET' && this.method !== 'HEAD'
    this.#request = hasBody ? withParsedBody(request, this.#incoming, this.source) : request
    return this.#request
  }
}
