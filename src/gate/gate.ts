import type { Awaitable } from '../base/awaitable.ts'
import { wrongValue } from '../base/errors.ts'
import { readFunction, readObject } from '../base/fields.ts'
import { type RequestContext, RequestState } from '../core/context.ts'
import type { Engine, Route } from '../core/engine.ts'
import { findCharges } from '../core/find-charges.ts'
import { findCheck, infoOf } from '../core/info.ts'
import { admit, type Check, driveResponse, replyAsResponse } from '../core/lifecycle/fetch.ts'
import { finishWith, type ResponseReport } from '../core/lifecycle/finish.ts'
import { hasWaitUntil } from '../core/lifecycle/wait-until.ts'
import { watchOf } from '../core/lifecycle/watch.ts'
import { addressFromRuntime, forwardedRequest } from '../core/lifecycle/web-messages.ts'
import type { NamedLimit } from '../core/types.ts'
import { audit } from '../features/controls/audit.ts'
import { ban, listBans } from '../features/controls/bans.ts'
import { refreshControls } from '../features/controls/changes.ts'
import { clearOverride, listOverrides, override } from '../features/controls/overrides.ts'
import { reset } from '../features/controls/reset.ts'
import { maintenanceState, setMaintenance } from '../features/controls/switch.ts'
import { unban } from '../features/controls/unban.ts'
import { FEATURES } from '../features/index.ts'
import { settleRequest } from '../features/outcome/settle.ts'
import { history, usage } from '../features/quota/usage.ts'
import { readCost } from '../limits/budget.ts'
import type { Policy, RouteOptions, User } from '../policy/types.ts'
import { WebRequestView } from '../request/view.ts'
import { createEngine } from './engine.ts'
import type { CheckOptions, Gate, Verdict } from './gate-types.ts'

const CHECK_FIELDS = ['address', ...FEATURES.routeFields]

/** Registered, so that an adapter in another bundle of the same app still knows a gate from a policy. */
const ENGINE: unique symbol = Symbol.for('headgate.engine')

/** Where a framework loads a gate several times in one process, its adapter puts a `Reloader` on the global. */
export const RELOADER: unique symbol = Symbol.for('headgate.reloader')
export type Reloader = (gate: Gate, policy: Policy) => void

export const isGate = (value: unknown): value is Gate =>
  Boolean((value as { [ENGINE]?: Engine } | null)?.[ENGINE])

/** The engine of a gate, or of a new gate for a policy. Every adapter starts here. */
export function engineOf<AppUser extends User>(gateOrPolicy: Gate<AppUser> | Policy<AppUser>): Engine {
  return (gateOrPolicy as { [ENGINE]?: Engine } | null)?.[ENGINE] ?? createEngine(gateOrPolicy as Policy)
}

function checkOf(engine: Engine, request: Request, address: string | undefined, route?: Route): Check {
  if (typeof request?.url !== 'string' || typeof request.headers?.get !== 'function') {
    wrongValue(
      ['request'],
      request,
      "a web Request (for Node's own requests, use headgate/node)",
      'INVALID_REQUEST',
    )
  }
  if (address) {
    // One Request object that is checked for another address is another request.
    if ((engine.stateOf(request).peer ?? address) !== address) engine.share(new RequestState(), request)
    engine.stateOf(request).peer = address
  }
  return { engine, view: new WebRequestView(request, address), route, request }
}

/** The request for the app, which further checks know for the same one. */
function handOn(engine: Engine, context: RequestContext, request: Request): Request {
  const forwarded = forwardedRequest(context, request)
  if (forwarded !== request) engine.share(context.state, forwarded)
  return forwarded
}

function verdictOf(check: Check, context: RequestContext, request: Request): Verdict {
  const watch = watchOf(context, false)
  let forwarded: Request | undefined
  return {
    allowed: context.allowed,
    reason: context.reason,
    rule: context.rule?.name,
    limit: context.earlyResponse?.limit?.name,
    client: context.client,
    user: context.user,
    locale: context.locale,
    headers: new Headers(context.responseHeaders() as [string, string][]),
    response: context.allowed ? undefined : replyAsResponse(context),
    get request() {
      forwarded ??= handOn(check.engine, context, request)
      return forwarded
    },
    release: () => context.charges.release(),
    finish: (async (response: Response | ResponseReport) => {
      if (!Number.isInteger(response?.status)) wrongValue(['response'], response, 'a Response, or { status }')
      return finishWith(check, context, watch, response)
    }) as Verdict['finish'],
  }
}

export function gateOf(engine: Engine): Gate {
  const routesByLimit = new WeakMap<NamedLimit, Route>()

  /** Most calls with options name one limit and nothing else, and those share a route. */
  function routeFor(options: RouteOptions): Route | undefined {
    const count = Object.keys(options).length
    if (count === 0) return undefined
    const limit = count === 1 ? engine.policy.limits.byName.get(options.limit as string) : undefined
    const route = (limit && routesByLimit.get(limit)) ?? engine.route(options, { once: true })
    if (limit) routesByLimit.set(limit, route)
    return route
  }

  async function check(request: Request, options: CheckOptions = {}): Promise<Verdict> {
    const { address, ...own } = readObject(options, [], CHECK_FIELDS)
    if (address !== undefined && address !== null && typeof address !== 'string') {
      wrongValue(['address'], address, 'text such as "203.0.113.7"', 'INVALID_ADDRESS')
    }
    // A limit written here would be a new one on every call, and so would never refuse.
    if ([own.limit ?? []].flat().some((limit) => typeof limit !== 'string')) {
      wrongValue(['limit'], own.limit, "the name of one of the policy's limits, or a list of names")
    }
    const asked = checkOf(engine, request, address, routeFor(own))
    return verdictOf(asked, await admit(asked), request)
  }

  function protect(
    handler: (request: Request, ...rest: unknown[]) => Response | Promise<Response>,
    options?: RouteOptions,
  ): typeof handler {
    readFunction(handler ?? null, ['handler'])
    const route = options && engine.route(options)
    return async (request, ...rest) => {
      const check = checkOf(engine, request, addressFromRuntime(request, rest[0]), route)
      if (rest.some(hasWaitUntil)) Object.assign(check.view, { platform: rest.find(hasWaitUntil) })
      const run = (context: RequestContext): Awaitable<Response> =>
        handler(handOn(engine, context, request), ...rest)
      return driveResponse(check, run, replyAsResponse, () => {
        throw request.signal.reason
      })
    }
  }

  const gate: Gate = {
    check,
    protect: protect as Gate['protect'],
    user(request) {
      const identity = engine.stateOf(request).identity ?? findCheck(engine, request)?.state.identity
      return identity instanceof Promise ? null : (identity?.user ?? null)
    },
    info: (request) => infoOf(findCheck(engine, request)),
    async settle(request, cost, scope = {}) {
      const found = findCharges(engine, request)
      if (!found) wrongValue(['request'], request, 'a request that this gate has checked', 'INVALID_REQUEST')
      const { limit } = readObject(scope, [], ['limit'])
      return settleRequest(found.context, readCost(cost, ['cost']), limit, found)
    },
    async usage(key, scope = {}) {
      if (engine.policy.fleet) await refreshControls(engine)
      return usage(engine.policy, key, scope)
    },
    history: (key, scope = {}) => history(engine.policy, key, scope),
    ban: async (client, duration, options = {}) => void (await ban(engine, client, duration, options)),
    unban: async (client, options = {}) => (await unban(engine, client, options)).lifted.length > 0,
    bans: () => listBans(engine),
    reset: async (client, options = {}) => void (await reset(engine, client, options)),
    override: (key, options) => override(engine, key, options),
    overrides: () => listOverrides(engine),
    clearOverride: async (key, options = {}) => (await clearOverride(engine, key, options)).length > 0,
    async maintenance(on, options = {}) {
      if (on !== undefined) await setMaintenance(engine, on, options)
      return maintenanceState(engine)
    },
    audit: (query) => audit(engine, query),
    on: (listener) => engine.reporter.on(readFunction(listener ?? null, ['listener'])),
    reload(policy) {
      const reloader = (globalThis as { [RELOADER]?: Reloader })[RELOADER]
      if (reloader) reloader(gate, policy)
      else engine.reload(policy)
    },
    close: () => engine.close(),
  }
  return Object.assign(gate, { [ENGINE]: engine })
}

/** Creates a gate. A wrong policy throws a `HeadgateError` that names the field and the likely fix. */
export function createGate<AppUser extends User = User>(policy: Policy<AppUser>): Gate<AppUser> {
  return gateOf(createEngine(policy as Policy)) as unknown as Gate<AppUser>
}
