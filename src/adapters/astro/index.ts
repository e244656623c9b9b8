import { HeadgateError } from '../../base/errors.ts'
import type { RequestContext } from '../../core/context.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { notCalled, wrongSetup } from '../common/wrong-setup.ts'
import { connectionOf, SOCKET_HEADER, watchConnections } from '../hooks/connections.ts'
import { type Arrival, arrivals, drivePass } from '../hooks/drive.ts'
import { warnIfGuarded } from '../hooks/prerendered.ts'
import { type AstroContext, answerContext, formActionOf, viewOf } from './context.ts'

/** Fits Astro's `MiddlewareHandler`. */
export type Middleware = (
  context: AstroContext,
  next: () => Response | Promise<Response>,
) => Promise<Response>

const USAGE = 'export const onRequest = headgate(policy) in src/middleware.ts'

const ADDRESS_FIX =
  "Astro's clientAddress is missing, or is a value of X-Forwarded-For that a client can write. " +
  "Set trustProxy to your platform or proxy, such as 'cloudflare' or 'vercel'."

const stampOf = ({ headers }: Request): string | null => headers.get(SOCKET_HEADER)

/** Several adapters take it from the first value of X-Forwarded-For, whoever wrote that. */
function unforgedAddress(context: AstroContext): string | undefined {
  try {
    const { clientAddress, request } = context
    const forwarded = request.headers.get('x-forwarded-for')
    return clientAddress && !forwarded?.trimStart().startsWith(clientAddress) ? clientAddress : undefined
  } catch {
    return undefined
  }
}

/** An error page has the same Request and a rewrite the same locals, which a server may also give to every request. */
function arrivalOf(context: AstroContext): Arrival {
  const { request, locals } = context
  const byLocals = arrivals.get(locals)
  const known = byLocals && stampOf(byLocals.request) === stampOf(request) ? byLocals : arrivals.get(request)
  const arrival = known ?? { ...(connectionOf(request) ?? { address: unforgedAddress(context) }), request }
  arrivals.set(request, arrival).set(locals, arrival)
  return arrival
}

/** Otherwise a client could hide from a deny list by naming its own address. */
function refuseHiddenAddress({ address, view }: RequestContext): void {
  if (address === undefined && view.header('x-forwarded-for') !== undefined)
    throw new HeadgateError('NO_CLIENT_ADDRESS', `The client's IP address is not known. ${ADDRESS_FIX}`)
}

/**
 * Astro's `onRequest` middleware. `options` add to the policy, for middleware that an endpoint calls itself.
 *
 * @example
 * export const onRequest = headgate({ limit: 100, window: '1m' })
 */
export function headgate<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options?: RouteOptions<AppUser>,
): Middleware {
  if (typeof options === 'function') throw notCalled(USAGE)
  const engine = engineOf(gateOrPolicy)
  const route = options && engine.route(options as RouteOptions)
  watchConnections()

  return async function headgateMiddleware(context, next) {
    if (typeof context?.routePattern !== 'string' || typeof next !== 'function')
      throw wrongSetup('headgate/astro needs the context and next of Astro 5 or later.', `Write ${USAGE}.`)
    if (context.isPrerendered) {
      warnIfGuarded(engine, context.url)
      return next()
    }
    return drivePass(engine, route, {
      arrival: arrivalOf(context),
      request: context.request,
      source: context,
      holders: [context.locals],
      view: viewOf(engine, context),
      calledTarget: formActionOf(engine.policy, context),
      addressFix: ADDRESS_FIX,
      decided: refuseHiddenAddress,
      next: () => next(),
      rewrite: (target) => context.rewrite(target),
      answer: (checked) => answerContext(context, checked),
    })
  }
}
