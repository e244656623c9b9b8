import type { IncomingMessage, ServerResponse } from 'node:http'
import { statusOfSignal } from '../../actions/failure.ts'
import { labelFor } from '../../actions/label.ts'
import type { Awaitable } from '../../base/awaitable.ts'
import { readFunction } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Engine, Route } from '../../core/engine.ts'
import { GATE_HEADERS_CLEAN, isListHeader } from '../../core/headers.ts'
import { type Check, clientLeftResponse, driveResponse } from '../../core/lifecycle/fetch.ts'
import { NodeDriver } from '../../core/lifecycle/node.ts'
import { changeHeaders } from '../../core/lifecycle/web-messages.ts'
import type { Header } from '../../core/policy/values.ts'
import { responseOf } from '../../core/reply.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import type { RequestView } from '../../request/view.ts'
import { paramsOf } from '../common/params.ts'
import { NodeRequestView } from '../node/view.ts'
import { nextEngineOf } from './engines.ts'
import { watchForEqualPolicy } from './equal-policies.ts'
import { type Passed, takeOver } from './hand-over.ts'
import {
  builtBasePath,
  factsOf,
  type RequestScope,
  requireAddress,
  scopeOf,
  stampOf,
  warnOfSplitMemory,
} from './request-scope.ts'
import { readStamp, STAMP_HEADER } from './stamp.ts'

function warnOfLateWithout({ engine, state }: RequestScope, without: readonly string[]): void {
  const name = without.find((each) => state.charges.some(({ limit }) => limit.name === each))
  if (name === undefined) return
  const fix = "Put without in a rule for the route's path."
  const problem = `A handler asks to go without the limit ${name}, which the middleware has already charged.`
  engine.reporter.warn('WITHOUT_TOO_LATE', `${problem} ${fix}`, name)
}

/** The policy's functions could read the body in middleware and leave it for the handler, and so they can here. */
function withSpareBody(view: RequestView): { view: RequestView; discard(): void } | undefined {
  const { source } = view
  if (!(source instanceof Request) || !source.body || source.bodyUsed) return undefined
  let copy: Request | undefined
  // Of the same class, since a function may read a NextRequest's cookies.
  const request = (): Request => (copy ??= new (source.constructor as typeof Request)(source.clone()))
  // Left unread, the copy would keep all of an upload in memory.
  return { view: { ...view, request }, discard: () => void copy?.body?.cancel().catch(() => {}) }
}

/** A handler's check: its own options, and the policy's rules too unless the middleware is known to have applied them. */
function checkFor(
  engine: Engine,
  handler: unknown,
  options: RouteOptions | undefined,
): (scope: RequestScope) => Check {
  const label = labelFor(engine, 'route', options, readFunction(handler ?? null, ['handler']))
  const routes: Record<Passed, Route | undefined> = {
    none: options && engine.route(options, { label }),
    alike: engine.route(options ?? {}, { label, guardsOnly: true }),
    same: engine.route(options ?? {}, { label, alone: true }),
  }
  const without = [options?.without ?? []].flat()
  const own = [options?.limit ?? []].flat()
  const warnOfEqualPolicy = watchForEqualPolicy(engine)
  return (scope) => {
    warnOfEqualPolicy()
    requireAddress(scope)
    const passed = takeOver(scope, (name) => own.includes(name))
    if (passed === 'same') Object.assign(scope.view.source as object, { [GATE_HEADERS_CLEAN]: true })
    if (passed !== 'none') warnOfLateWithout(scope, without)
    const spare = passed === 'alike' ? withSpareBody(scope.view) : undefined
    const decided = (context: RequestContext): void => {
      spare?.discard()
      warnOfSplitMemory(context)
    }
    return { engine, view: spare?.view ?? scope.view, route: routes[passed], decided }
  }
}

/** Next.js keeps the middleware's headers over a handler's, though the handler's are the later word. */
function withdraw({ stamp }: RequestScope, headers: readonly Header[]): void {
  const response = stamp?.open?.response
  if (!response || response.headersSent) return
  for (const [name] of headers) if (!isListHeader(name)) response.removeHeader(name)
}

/** Wraps an App Router handler. `options` add to the policy for this route. */
export function protectRoute<
  AppUser extends User = User,
  Incoming extends Request = Request,
  Rest extends unknown[] = [],
>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  handler: (request: Incoming, ...rest: Rest) => Awaitable<Response>,
  options?: RouteOptions<AppUser>,
): (request: Incoming, ...rest: Rest) => Promise<Response> {
  const engine = nextEngineOf(gateOrPolicy)
  const check = checkFor(engine, handler, options as RouteOptions)
  return async (request, ...rest) => {
    const params = paramsOf(await (rest[0] as { params?: unknown } | undefined)?.params)
    const facts = { ...factsOf(engine, request, builtBasePath()), params }
    const scope = scopeOf(engine, facts, stampOf(request.headers))
    if (scope.stamp?.hasLeft) return clientLeftResponse()
    async function run(context: RequestContext): Promise<Response> {
      changeHeaders(request.headers, context.requestHeaders())
      const response = await handler(request, ...rest)
      withdraw(
        scope,
        context.responseHeaders().filter(([name]) => name.includes('ratelimit')),
      )
      return response
    }
    return driveResponse(
      { ...check(scope), request, response: scope.stamp?.open?.response },
      run,
      (context) => {
        const reply = context.reply()
        withdraw(scope, reply.headers)
        return responseOf(reply)
      },
      clientLeftResponse,
      statusOfSignal,
    )
  }
}

class ApiRouteDriver extends NodeDriver {
  protected override addressFix = undefined
  protected override decided = warnOfSplitMemory
  protected readonly run: () => unknown

  constructor(request: IncomingMessage, response: ServerResponse, run: () => unknown) {
    super(request, response)
    this.run = run
  }
}

/** Wraps a Pages Router API route. `options` add to the policy for this route. */
export function protectApiRoute<
  AppUser extends User = User,
  Incoming extends IncomingMessage = IncomingMessage,
  Outgoing extends ServerResponse = ServerResponse,
>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  handler: (request: Incoming, response: Outgoing) => unknown,
  options?: RouteOptions<AppUser>,
): (request: Incoming, response: Outgoing) => Promise<void> {
  const engine = nextEngineOf(gateOrPolicy)
  const check = checkFor(engine, handler, options as RouteOptions)
  return async (request, response) => {
    const node = new NodeRequestView(request)
    const header = (name: string): string | undefined => node.header(name)
    const stamp = readStamp(header(STAMP_HEADER))
    if (stamp?.hasLeft) return void response.end()
    const basePath = builtBasePath()
    const facts = {
      method: node.method,
      target: (basePath ?? '') + node.target,
      address: stamp ? undefined : node.address,
      basePath,
      header,
      secure: node.secure,
      source: request,
      params: paramsOf((request as { query?: unknown }).query),
      request: (secure?: boolean) => node.request(secure),
    }
    const { view, route } = check(scopeOf(engine, facts, stamp))
    await new ApiRouteDriver(request, response, () => handler(request, response)).drive(engine, view, route)
  }
}
