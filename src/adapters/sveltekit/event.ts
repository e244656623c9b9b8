import type { IncomingMessage } from 'node:http'
import { type Connection, connectionOfNode } from '../hooks/connections.ts'
import { fillBrackets, type Params } from '../hooks/routes.ts'

/** The part of SvelteKit's request event that the gate uses. */
export interface SvelteKitEvent {
  readonly request: Request
  readonly url: URL
  readonly params: object
  readonly route: { readonly id: string | null }
  readonly locals: object
  readonly platform?: unknown
  readonly isDataRequest: boolean
  readonly isSubRequest: boolean
  readonly isRemoteRequest?: boolean
  readonly getClientAddress: () => string
  fetch(request: Request): Promise<Response>
}

export const nodeRequestOf = ({ platform }: SvelteKitEvent): IncomingMessage | undefined =>
  (platform as { req?: IncomingMessage } | undefined)?.req

/**
 * Nothing while SvelteKit prerenders, which an event shows in no other way. On Node the socket is asked, since
 * `getClientAddress` believes ADDRESS_HEADER from any peer.
 */
export function connectionOfEvent(event: SvelteKitEvent): Connection | undefined {
  const req = nodeRequestOf(event)
  if (req?.socket) return connectionOfNode(req)
  try {
    return { address: event.getClientAddress() || undefined }
  } catch (error) {
    return /prerender/i.test(String(error)) ? undefined : { address: undefined }
  }
}

const GROUP = /\/\([^/]*\)(?=\/|$)/g

/** The path of the route that SvelteKit chose, which a `reroute` hook may make another than the URL's. */
export function routedPathOf({ route, params }: SvelteKitEvent): string | undefined {
  return route.id === null ? undefined : fillBrackets(route.id.replace(GROUP, ''), params as Params)
}

/** The hash and name in a remote function's path. SvelteKit ignores what follows, and `appDir` may rename `_app`. */
export const remoteNameOf = (path: string): string[] =>
  /^\/.+?\/remote\/(?!_app\/)([^/]*)\/([^/]*)/.exec(path)?.slice(1) ?? []

/** SvelteKit runs `load` for a data request of any method, and a command or a query for nearly any. */
export function methodOf({ request, isDataRequest, isRemoteRequest }: SvelteKitEvent): string {
  const method = request.method.toUpperCase()
  if (method === 'GET' || method === 'HEAD') return method
  return isRemoteRequest ? 'POST' : isDataRequest ? 'GET' : method
}

/** Whether `use:enhance` sent it. Any other client of a form action gets a page's answer. */
export const isEnhancedAction = ({ request }: SvelteKitEvent): boolean =>
  request.method === 'POST' && request.headers.get('x-sveltekit-action') === 'true'
