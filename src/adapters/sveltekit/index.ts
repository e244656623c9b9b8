import type { Engine } from '../../core/engine.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { joinPath, splitPath, unmount } from '../../request/path.ts'
import { inheritCharges, isOfConnection } from '../common/inner-call.ts'
import { paramsOf } from '../common/params.ts'
import { routedPath } from '../common/routed-path.ts'
import { withSlashOf } from '../common/trailing-slash.ts'
import { notCalled, wrongSetup } from '../common/wrong-setup.ts'
import { type Arrival, arrivals, drivePass, type Pass } from '../hooks/drive.ts'
import { warnIfGuarded } from '../hooks/prerendered.ts'
import { otherPathOf } from '../hooks/routes.ts'
import {
  connectionOfEvent,
  isEnhancedAction,
  methodOf,
  nodeRequestOf,
  remoteNameOf,
  routedPathOf,
  type SvelteKitEvent,
} from './event.ts'
import { answerEvent, statusOfResult } from './results.ts'

/** Fits SvelteKit's `Handle`. */
export type Handle = <Event extends SvelteKitEvent>(input: {
  event: Event
  resolve: (event: Event) => Response | Promise<Response>
}) => Promise<Response>

const USAGE = 'export const handle = headgate(policy) in src/hooks.server.ts'

const ADDRESS_FIX =
  "This adapter of SvelteKit gives none: set trustProxy to your platform or proxy, such as 'fly'."

/** The request from outside, by its `getClientAddress`. An `event.fetch` is given the very same function. */
const outerArrivals = new WeakMap<object, Arrival>()

/** Nothing while SvelteKit prerenders. */
function arrivalOf(event: SvelteKitEvent, outer: Arrival | undefined): Arrival | undefined {
  const { request } = event
  const known = arrivals.get(request) ?? arrivals.get(event.locals)
  if (known) return known
  const connection = outer ? { address: outer.address, secure: outer.secure } : connectionOfEvent(event)
  if (!connection) return undefined
  const arrival = { ...connection, request, ...(event.isSubRequest && { response: undefined }) }
  if (!event.isSubRequest) outerArrivals.set(event.getClientAddress, arrival)
  arrivals.set(event.locals, arrival)
  return arrival
}

/** The rules see one path for a remote function, however it was called. */
const remotePathOf = ({ policy }: Engine, name: readonly string[]): string =>
  withSlashOf(policy, joinPath([...policy.mount.base, '_app', 'remote', ...name]))

/** A sub-request that an earlier hook makes comes before the gate has met its `outer`. Node still has that one. */
function innerHeaders({ policy }: Engine, event: SvelteKitEvent, outer: Request | undefined) {
  return (name: string): string | undefined => {
    const own = event.request.headers.get(name) ?? undefined
    if (name !== 'user-agent' && !isOfConnection(name, policy.trust)) return own
    if (outer) return outer.headers.get(name) ?? undefined
    const headers = nodeRequestOf(event)?.headers
    return headers ? headers[name]?.toString() : own
  }
}

function viewOf(engine: Engine, event: SvelteKitEvent, isInternal: boolean, outer?: Request): Pass['view'] {
  const { policy } = engine
  const { request, url, isRemoteRequest, isDataRequest } = event
  const routed = routedPathOf(event)
  const common = {
    method: methodOf(event),
    params: paramsOf(event.params),
    platform: (event.platform as { ctx?: unknown } | undefined)?.ctx,
    otherPath: routed === undefined ? undefined : otherPathOf(engine, url.pathname, routed),
    ...(isInternal && { header: innerHeaders(engine, event, outer) }),
  }
  if (isRemoteRequest) {
    // The client says which page it is on, so that page's rules may restrict the call but never exempt it.
    const own = new URL(request.url)
    const name = remoteNameOf(joinPath(unmount(splitPath(own.pathname), policy.mount).segments))
    const target = remotePathOf(engine, name) + own.search
    return { ...common, target, otherPath: common.otherPath ?? routedPath(url.pathname), navigation: false }
  }
  if (isInternal)
    return { ...common, target: withSlashOf(policy, url.pathname) + url.search, navigation: false }
  const navigation = isDataRequest || isEnhancedAction(event) || undefined
  return { ...common, target: url.pathname + url.search, navigation }
}

/** Without JavaScript, a remote form posts to its page and names its function in the query, which any page heeds. */
function remoteFormOf(engine: Engine, { request, url, isRemoteRequest }: SvelteKitEvent): string | undefined {
  const id = request.method === 'POST' && !isRemoteRequest && url.searchParams.get('/remote')
  return id ? remotePathOf(engine, id.split('/', 2).map(encodeURIComponent)) : undefined
}

/** A hook cannot choose another route, but it can call one. */
function fetchRewritten(event: SvelteKitEvent, arrival: Arrival, target: string): Promise<Response> {
  const asked = new URL(event.request.url)
  const url = new URL(target, asked)
  if (event.isDataRequest) {
    url.pathname = `${url.pathname.replace(/\/$/, '')}/__data.json`
    const invalidated = asked.searchParams.get('x-sveltekit-invalidated')
    if (invalidated) url.searchParams.set('x-sveltekit-invalidated', invalidated)
  }
  const request = new Request(url, event.request)
  arrivals.set(request, arrival)
  return event.fetch(request)
}

function warnOfAddressHeader({ policy, reporter }: Engine): void {
  if (policy.source.trustProxy !== undefined || !globalThis.process?.env?.ADDRESS_HEADER) return
  const fix = 'Set trustProxy, such as 1 for one proxy that adds to X-Forwarded-For.'
  reporter.warn(
    'UNTRUSTED_FORWARDING',
    `ADDRESS_HEADER is set, and the gate does not read it, so all clients of a proxy count as one. ${fix}`,
  )
}

/**
 * SvelteKit's `handle` hook. `options` add to the policy, for a hook that an endpoint calls itself.
 *
 * @example
 * export const handle = headgate({ limit: 100, window: '1m' })
 */
export function headgate<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options?: RouteOptions<AppUser>,
): Handle {
  if ((gateOrPolicy as { resolve?: unknown } | undefined)?.resolve) throw notCalled(USAGE)
  const engine = engineOf(gateOrPolicy)
  const route = options && engine.route(options as RouteOptions)
  warnOfAddressHeader(engine)

  return async function headgateHandle(input) {
    const { event, resolve } = input ?? {}
    if (!event?.getClientAddress || typeof resolve !== 'function')
      throw wrongSetup(
        "headgate/sveltekit needs the { event, resolve } of SvelteKit's hook.",
        `Write ${USAGE}.`,
      )
    const outer = event.isSubRequest ? outerArrivals.get(event.getClientAddress) : undefined
    const arrival = arrivalOf(event, outer)
    if (!arrival) {
      // SvelteKit's fallback page has no route.
      if (event.route.id !== null) warnIfGuarded(engine, event.url)
      return resolve(event)
    }
    const isInternal = event.isSubRequest && outer !== arrival
    const state = engine.stateOf(arrival.request)
    if (isInternal && outer && !state.latest) inheritCharges(engine.stateOf(outer.request), state)
    return drivePass(engine, route, {
      arrival,
      request: event.request,
      source: event,
      holders: [event.locals],
      view: viewOf(engine, event, isInternal, outer?.request),
      calledTarget: remoteFormOf(engine, event),
      addressFix: ADDRESS_FIX,
      isInternal,
      next: () => resolve(event),
      rewrite: (target) => fetchRewritten(event, arrival, target),
      answer: (context) => answerEvent(event, context),
      statusOf: (response) => statusOfResult(event, response),
    })
  }
}
