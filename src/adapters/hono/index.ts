import type { Context, ExecutionContext, MiddlewareHandler } from 'hono'
import { wrongValue } from '../../base/errors.ts'
import { readFunction, readObject } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import { GATE_HEADERS_CLEAN } from '../../core/headers.ts'
import { clientLeftResponse, driveResponse } from '../../core/lifecycle/fetch.ts'
import { hasHungUp } from '../../core/lifecycle/hold.ts'
import { forwardedRequest } from '../../core/lifecycle/web-messages.ts'
import { FEATURES } from '../../features/index.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { noteRewrite, withOthersRewrite } from '../common/other-gate.ts'
import { changeHeadersInPlace } from '../common/web-headers.ts'
import { notCalled, rewriteNeedsApp } from '../common/wrong-setup.ts'
import { executionContextOf, HonoView, nodeBindings, type OriginalRequest, socketAddress } from './view.ts'

export interface HonoOptions<AppUser extends User = User> extends RouteOptions<AppUser> {
  /** The whole app, which routes a request again after a rewrite. Needed only if a rule rewrites. */
  app?: { fetch(request: Request, env: never, context?: ExecutionContext): Response | Promise<Response> }
  /** Gives the socket's address, on a runtime other than Node, Bun and Deno. */
  address?: (context: Context) => string | undefined
}

const originals = new WeakMap<Request, OriginalRequest>()

const ADDRESS_FIX =
  "Pass on the second argument of fetch, or set trustProxy to your platform, such as 'cloudflare'. " +
  "In a test, call app.request(path, init, { address: '203.0.113.7' })."

function requestForApp(checked: RequestContext, request: Request, moves: boolean): Request {
  const changes = checked.requestHeaders()
  if (!moves && changes.length === 0) return request
  // A runtime upgrades only the very request that it made, and one whose body was read cannot be copied.
  if (moves || !(request.headers.has('upgrade') || request.bodyUsed))
    return forwardedRequest(checked, request)
  changeHeadersInPlace(request, changes)
  return Object.assign(request, { [GATE_HEADERS_CLEAN]: true })
}

/** Middleware for a whole app or for one route. `options` add to the policy for the routes that use it. */
export function headgate<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options: HonoOptions<AppUser> = {},
): MiddlewareHandler {
  if (typeof options === 'function') throw notCalled('app.use(headgate(policy))')
  const engine = engineOf(gateOrPolicy)
  const {
    app,
    address = socketAddress,
    ...own
  } = readObject(options, [], [...FEATURES.routeFields, 'app', 'address'])
  readFunction(address, ['address'])
  if (app !== undefined && typeof app?.fetch !== 'function') wrongValue(['app'], app, 'the Hono app')
  const route = Object.keys(own).length > 0 ? engine.route(own as RouteOptions) : undefined
  if (!app && !route && engine.policy.rules.all.some((rule) => rule.rewrite)) throw rewriteNeedsApp()

  return async function headgateMiddleware(context, next) {
    const { raw } = context.req
    const original = originals.get(raw) ?? { address: address(context), target: undefined }
    if (original.address === undefined && hasHungUp(nodeBindings(context)?.incoming?.socket))
      return clientLeftResponse()
    engine.share(engine.stateOf(raw), context)
    if (GATE_HEADERS_CLEAN in raw) Object.assign(context, { [GATE_HEADERS_CLEAN]: true })
    const view = withOthersRewrite(new HonoView(raw, original, context), original, engine)
    const forApp = (checked: RequestContext, moves: boolean): Request => {
      const request = requestForApp(checked, raw, moves)
      if (request === raw) return raw
      engine.share(checked.state, request)
      const onward = moves ? { ...original, target: view.target } : original
      if (moves) noteRewrite(onward, checked)
      originals.set(request, onward)
      return request
    }
    let fromApp: Response | undefined
    async function run(checked: RequestContext): Promise<Response> {
      if (checked.rewritten !== undefined && original.target === undefined) {
        if (!app) throw rewriteNeedsApp()
        return app.fetch(forApp(checked, true), context.env as never, executionContextOf(context))
      }
      context.req.raw = forApp(checked, false)
      await next()
      fromApp = context.res
      return fromApp
    }
    const check = {
      engine,
      view,
      route,
      addressFix: ADDRESS_FIX,
      request: raw,
      response: nodeBindings(context)?.outgoing,
    }
    const response = await driveResponse(check, run, (checked) => {
      const { status, headers, body = null } = checked.reply()
      return context.newResponse(body, {
        status: status as 429,
        headers: new Headers(headers as [string, string][]),
      })
    })
    if (response === fromApp) return
    // Hono would lay the old response's headers over the new one's.
    context.res = undefined
    context.res = response
  }
}
