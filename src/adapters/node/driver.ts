import type { IncomingMessage, ServerResponse } from 'node:http'
import { HeadgateError } from '../../base/errors.ts'
import type { RequestContext } from '../../core/context.ts'
import { NodeDriver } from '../../core/lifecycle/node.ts'
import { noteRewrite } from '../common/other-gate.ts'
import type { NodeRequest } from './view.ts'

type Next = (error?: unknown) => void

/** A router puts the path that it cut off back on afterwards, so a mounted gate leaves that part out. */
function applyRewrite(request: NodeRequest, rewritten: string): void {
  const { baseUrl = '' } = request as { baseUrl?: string }
  const rest = rewritten.slice(baseUrl.length)
  if (!rewritten.startsWith(baseUrl) || !/^(?:[/?]|$)/.test(rest)) {
    const fix = 'Mount the gate at the root, with app.use(headgate(policy)).'
    throw new HeadgateError('REWRITE_OUTSIDE_MOUNT', `A rule rewrites to a path outside ${baseUrl}. ${fix}`)
  }
  request.url = rest.startsWith('/') ? rest : `/${rest}`
}

export class ConnectDriver extends NodeDriver {
  readonly #next: Next

  constructor(request: IncomingMessage, response: ServerResponse, next: Next) {
    super(request, response)
    this.#next = next
  }

  protected override addHeaders(context: RequestContext): void {
    super.addHeaders(context)
    noteRewrite(this.request, context)
    if (context.rewritten !== undefined) applyRewrite(this.request, context.rewritten)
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
