import type { Awaitable } from '../../base/awaitable.ts'
import { wrongValue } from '../../base/errors.ts'
import { readFunction } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import { clientLeftResponse, driveFetch } from '../../core/lifecycle/fetch.ts'
import { changeHeaders } from '../../core/lifecycle/web-messages.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, User } from '../../policy/types.ts'
import { notCalled } from '../common/wrong-setup.ts'
import { nextEngineOf } from './engines.ts'
import { HAND_OVER_HEADER, handOver } from './hand-over.ts'
import {
  factsOf,
  type RequestScope,
  requireAddress,
  scopeOf,
  stampOf,
  warnOfSplitMemory,
} from './request-scope.ts'
import { passingResponse, refusalResponse } from './responses.ts'
import { kindOf } from './stamp.ts'
import { mayBePage, type NextUrl } from './urls.ts'

/** What the middleware needs of a `NextRequest`. */
export interface MiddlewareRequest extends Request {
  readonly nextUrl: NextUrl
}

// biome-ignore lint/suspicious/noConfusingVoidType: middleware that lets a request go on returns nothing
type OwnAnswer = Response | null | undefined | void
type OwnMiddleware<Incoming, FetchEvent> = (request: Incoming, event: FetchEvent) => Awaitable<OwnAnswer>

/** The `auth` of Auth.js, which is middleware although none of its signatures says so. */
type AuthJs = () => Promise<{ expires: string } | null>

const UNSEEN_FIX =
  'Name it in protectRoute or an action client in place of a rule, or run the middleware in the Node.js runtime on a server of your own.'

function middlewareScope(engine: Engine, request: Request & Partial<MiddlewareRequest>): RequestScope {
  if (typeof request?.headers?.get !== 'function')
    wrongValue(['request'], request, 'a NextRequest', 'INVALID_REQUEST')
  const facts = factsOf(engine, request)
  const { method, target, basePath, header } = facts
  const stamp = stampOf(request.headers)
  const kind = stamp?.kind ?? kindOf(header)
  const prefetch = kind === 'prefetch' && method === 'GET' && mayBePage(target, basePath, engine.policy)
  const navigation = kind !== 'plain' || header('next-action') !== undefined || undefined
  return scopeOf(engine, { ...facts, prefetch, navigation }, stamp)
}

/**
 * The whole policy, as the default export of `proxy.ts` or `middleware.ts`. Your own middleware, if given, runs for
 * the requests that pass.
 */
export function headgate<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
): (request: Request, event?: unknown) => Promise<Response>
export function headgate<
  AppUser extends User = User,
  Incoming extends MiddlewareRequest = MiddlewareRequest,
  FetchEvent = unknown,
>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  middleware?: OwnMiddleware<Incoming, FetchEvent>,
): (request: Incoming, event?: FetchEvent) => Promise<Response>
export function headgate<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  auth: AuthJs,
): (request: Request, event?: unknown) => Promise<Response>
export function headgate(
  gateOrPolicy: Gate | Policy,
  own?: OwnMiddleware<Request, unknown> | AuthJs,
): (request: Request, event?: unknown) => Promise<Response> {
  const middleware = own as OwnMiddleware<Request, unknown> | undefined
  if ((gateOrPolicy as Partial<MiddlewareRequest> | undefined)?.nextUrl) {
    throw notCalled('export default headgate(policy)')
  }
  const engine = nextEngineOf(gateOrPolicy)
  readFunction(middleware, ['middleware'])
  return async (request, event) => {
    const scope = middlewareScope(engine, request)
    if (scope.stamp?.hasLeft) return clientLeftResponse()
    requireAddress(scope)
    const decided = (context: RequestContext): unknown => context.allowed && warnOfSplitMemory(context)
    return driveFetch(
      { engine, view: scope.view, request, response: scope.stamp?.open?.response, decided },
      {
        answer: (context) => refusalResponse(context, request),
        left: clientLeftResponse,
        ownsResponse: true,
        unseenFix: UNSEEN_FIX,
        async run(context) {
          const changes = context.requestHeaders()
          const note = handOver(scope, context.address)
          if (note) changes.push([HAND_OVER_HEADER, note])
          changeHeaders(request.headers, changes)
          return passingResponse(context, request, changes, (await middleware?.(request, event)) || undefined)
        },
      },
    )
  }
}
