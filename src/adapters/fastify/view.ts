import type { FastifyRequest } from 'fastify'
import { type RequestView, requestOfView } from '../../request/view.ts'
import { routedPath } from '../common/routed-path.ts'

export class FastifyView implements RequestView {
  readonly method: string
  readonly target: string
  readonly address: string | undefined
  readonly source: FastifyRequest
  readonly otherPath: string | undefined
  #request: Request | undefined

  /** `target` is what the client asked for. A rewrite, or the `rewriteUrl` option, may have routed another path. */
  constructor(request: FastifyRequest, target: string) {
    const { method = 'GET', url = '/', socket } = request.raw
    this.method = method
    this.target = target
    this.address = socket?.remoteAddress
    this.source = request
    this.otherPath = url === target ? undefined : routedPath(url)
  }

  get secure(): boolean {
    return (this.source.raw.socket as { encrypted?: boolean } | undefined)?.encrypted === true
  }

  get params(): Record<string, string> {
    return this.source.params as Record<string, string>
  }

  header(name: string): string | undefined {
    const { headers } = this.source.raw
    const value = headers[name] ?? (name === 'host' ? headers[':authority'] : undefined)
    return Array.isArray(value) ? value.join(', ') : value
  }

  request(): Request {
    this.#request ??= requestOfView(
      this,
      Object.keys(this.source.raw.headers).map((name) => [name, this.header(name) ?? '']),
    )
    return this.#request
  }
}
