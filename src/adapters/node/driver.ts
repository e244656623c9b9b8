import type { IncomingMessage, ServerResponse } from 'node:http'
import type { RequestContext } from '../../core/context.ts'
import { NodeDriver } from '../../core/lifecycle/node.ts'
import { insideMount } from '../common/inside-mount.ts'
import { noteRewrite } from '../common/other-gate.ts'

type Next = (error?: unknown) => void

export class ConnectDriver extends NodeDriver {
  readonly #next: Next

  constructor(request: IncomingMessage, response: ServerResponse, next: Next) {
    super(request, response)
    this.#next = next
  }

  protected override addHeaders(context: RequestContext): void {
    super.addHeaders(context)
    noteRewrite(this.request, context)
    if (context.rewritten !== undefined)
      this.request.url = insideMount(context.rewritten, (this.request as { baseUrl?: string }).baseUrl ?? '')
  }

  protected run(): void {
    this.#next()
  }

  /** Only Connect and Express stop at `next(error)`. A plain callback would serve the request unchecked. */
  protected override fail(error: unknown): void {
    // They take a falsy value, or the text 'route', as leave to go on.
    if (this.#next.length > 0)
      return this.#next(
        error instanceof Error ? error : new Error('A function of the policy failed.', { cause: error }),
      )
    console.error('headgate: a request could not be checked:', error)
    this.response.statusCode = 500
    this.response.end()
  }
}
