import type { IncomingMessage } from 'node:http'
import { type RequestView, requestOfView } from '../../request/view.ts'

/** What Connect and Express add to a request. */
export interface NodeRequest extends IncomingMessage {
  originalUrl?: string
  params?: unknown
}

/**
 * Express changes the prototype of each request and response, after which no two have the same shape. V8 then fails
 * to cache a plain read of one, at ten times the cost of this read, which it does not try to cache.
 */
export const read: <T extends object, Key extends keyof T>(object: T, key: Key) => T[Key] = Reflect.get

export class NodeRequestView implements RequestView {
  readonly method: string
  readonly target: string
  readonly address: string | undefined
  readonly source: NodeRequest
  readonly #headers: IncomingMessage['headers']
  #request: Request | undefined

  constructor(request: NodeRequest) {
    this.method = read(request, 'method') ?? 'GET'
    // A router that mounts middleware under a path cuts that path from `url`.
    this.target = read(request, 'originalUrl') ?? read(request, 'url') ?? '/'
    this.address = read(request, 'socket')?.remoteAddress
    this.source = request
    this.#headers = read(request, 'headers')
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
    const value = read(this.#headers, name) ?? (name === 'host' ? this.#headers[':authority'] : undefined)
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
