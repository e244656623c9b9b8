import type { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import type { Context, ExecutionContext } from 'hono'
import { addressFromRuntime } from '../../core/lifecycle/web-messages.ts'
import { WebRequestView } from '../../request/view.ts'

interface Bindings {
  /** From @hono/node-server. */
  incoming?: { socket?: Socket }
  outgoing?: ServerResponse
  /** Where an app has put the runtime's own argument, to make room for other bindings. */
  server?: Bindings
}

export const nodeBindings = ({ env }: { env?: Bindings }): Bindings | undefined =>
  env?.incoming ? env : env?.server

/** The socket's address on Node, Bun and Deno, or the `address` that a test passes as the environment. */
export function socketAddress(context: Context): string | undefined {
  const { env, req } = context
  return (
    nodeBindings(context)?.incoming?.socket?.remoteAddress ??
    addressFromRuntime(req.raw, env) ??
    addressFromRuntime(req.raw, env?.server)
  )
}

export function executionContextOf(context: Context): ExecutionContext | undefined {
  try {
    return context.executionCtx
  } catch {
    return undefined
  }
}

/** What a copy of a request keeps of the one that arrived. Bun, for one, knows only the original's address. */
export interface OriginalRequest {
  readonly address: string | undefined
  /** What the client asked for, once a rule has rewritten it. */
  readonly target: string | undefined
}

export class HonoView extends WebRequestView {
  declare readonly target: string

  constructor(request: Request, { address, target }: OriginalRequest, context: Context) {
    super(request, address, context)
    if (target !== undefined) this.target = target
  }

  get platform(): unknown {
    return executionContextOf(this.source as Context)
  }

  get params(): Record<string, string> {
    return (this.source as Context).req.param()
  }
}
