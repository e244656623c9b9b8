import type { RequestContext } from '../../core/context.ts'
import { GATE_HEADERS_CLEAN, isListHeader } from '../../core/headers.ts'
import { NodeDriver } from '../../core/lifecycle/node.ts'
import { setHeaders } from '../../core/lifecycle/node-messages.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { insideMount } from '../common/inside-mount.ts'
import { noteRewrite, withOthersRewrite } from '../common/other-gate.ts'
import { notCalled, wrongSetup } from '../common/wrong-setup.ts'
import { type KoaContext, KoaView, mountOf, rewrites } from './view.ts'

type Next = () => Promise<unknown>

export type KoaMiddleware = (ctx: KoaContext, next: Next) => Promise<void>

/** What the gate has added to, and for which request. An app may throw one error object at every client. */
const extended = new WeakMap<object, { readonly ctx: KoaContext; readonly own: object | undefined }>()

/** Koa's error handler removes every header but those that the error names. */
function keepHeaders(error: unknown, context: RequestContext, ctx: KoaContext): void {
  if (typeof error !== 'object' || error === null) return
  const found = (error as { headers?: object }).headers
  const earlier = found && extended.get(found)
  const own = earlier ? earlier.own : found
  const headers: Record<string, string | string[]> = { ...(earlier?.ctx === ctx ? found : own) }
  extended.set(headers, { ctx, own })
  for (const [name, value] of context.responseHeaders())
    headers[name] = isListHeader(name) ? [...new Set([headers[name] ?? [], value].flat())] : value
  Reflect.set(error, 'headers', headers)
}

class KoaDriver extends NodeDriver {
  readonly #ctx: KoaContext
  readonly #next: Next

  constructor(ctx: KoaContext, next: Next) {
    super(ctx.req, ctx.res)
    this.#ctx = ctx
    this.#next = next
  }

  /** Through `ctx`, so that middleware further up sees a refusal as it sees any other response. */
  protected override answer(context: RequestContext): void {
    const { status, headers, body = '' } = context.reply()
    this.#ctx.status = status
    this.#ctx.body = Buffer.from(body as string)
    this.response.removeHeader('content-type')
    setHeaders(this.response, headers)
  }

  protected override addHeaders(context: RequestContext): void {
    const ctx = this.#ctx
    const { rewritten } = context
    super.addHeaders(context)
    if (GATE_HEADERS_CLEAN in this.request) Object.assign(ctx, { [GATE_HEADERS_CLEAN]: true })
    noteRewrite(ctx, context)
    if (rewritten === undefined || rewrites.get(ctx) === rewritten) return
    ctx.url = insideMount(rewritten, mountOf(ctx) ?? '')
    rewrites.set(ctx, rewritten)
  }

  protected run(context: RequestContext): Promise<unknown> {
    return this.#next().catch((error) => {
      keepHeaders(error, context, this.#ctx)
      throw error
    })
  }

  protected override drop(): void {
    this.#ctx.respond = false
    super.drop()
  }

  /** Koa takes `null` or `undefined` for no error, and would leave the request unanswered. */
  protected override fail(error: unknown): never {
    throw error ?? new Error('A function of the policy threw no error value.')
  }
}

/**
 * Middleware for a Koa app or for one route. `options` add to the policy for the routes that use it.
 *
 * @example
 * app.use(headgate({ limit: 100, window: '1m' }))
 */
export function headgate<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options?: RouteOptions<AppUser>,
): KoaMiddleware {
  if (typeof options === 'function') throw notCalled('app.use(headgate(policy))')
  const engine = engineOf(gateOrPolicy)
  const route = options && engine.route(options as RouteOptions)
  return async function headgateMiddleware(ctx, next) {
    if (!ctx?.req?.headers || typeof ctx.originalUrl !== 'string')
      throw wrongSetup(
        'headgate/koa was not given the ctx of Koa.',
        'For Express or Connect, use headgate/node.',
      )
    await new KoaDriver(ctx, next).drive(engine, withOthersRewrite(new KoaView(ctx), ctx, engine), route)
  }
}
