import type { IncomingMessage } from 'node:http'
import { type RequestView, requestOfView } from '../../request/view.ts'

/** What Connect and Express add to a request. */
export interface NodeRequest extends IncomingMessage {
  originalUrl?: string
  params?: unknown
}

export class NodeRequestView implements RequestView {
  readonly method: string
  readonly target: string
  readonly address: string | undefined
  readonly source: NodeRequest
  readonly #headers: IncomingMessage['headers']
  #request: Request | undefined

  constructor(request: NodeRequest) {
    this.method = request.method ?? 'GET'
    // A router that mounts middleware under a path cuts that path from `url`.
    this.target = request.originalUrl ?? request.url ?? '/'
    this.address = request.socket?.remoteAddress
    this.source = request
    this.#headers = request.headers
  }

  get secure(): boolean {
    return (this.source.socket as { encrypted?: boolean } | undefined)?.encrypted === true
  }

  get params(): Record<string, string> | undefined {
    const { params } = this.source
    return params
      ? Object.fromEntries(Object.entries(params).map(([name, value]) => [name, [value].flat().join('/')]))
      : undefined
  }

  header(name: string): string | undefined {
    const value = this.#headers[name] ?? (name === 'host' ? this.#headers[':authority'] : undefined)
    return typeof value === 'string' ? value : Array.isArray(value) ? value.join(', ') : undefined
  }

  request(): Request {
    this.#request ??= requestOfView(
      this,
      Object.keys(this.#headers).map((name) => [name, this.header(name) ?? '']),
    )
    return this.#request
  }
}
