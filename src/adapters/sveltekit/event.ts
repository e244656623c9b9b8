import type { IncomingMessage } from 'node:http'
import { type Connection, connectionOfNode } from '../hooks/connections.ts'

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

/**
 * Nothing while SvelteKit prerenders, which an event shows in no other way. On Node the socket is asked, since
 * `getClientAddress` believes ADDRESS_HEADER from any peer.
 */
export function connectionOfEvent({ platform, getClientAddress }: SvelteKitEvent): Connection | undefined {
  const { req } = (platform ?? {}) as { req?: IncomingMessage }
  if (req?.socket) return connectionOfNode(req)
  try {
    return { address: getClientAddress() || undefined }
  } catch (error) {
    return /prerender/i.test(String(error)) ? undefined : { address: undefined }
  }
}

const ROUTE_PART = /\/\([^/]*\)(?=\/|$)|\[[xu]\+([\da-f]+)\]|\[\[?(?:\.{3})?(\w+)(?:=\w+)?\]\]?/gi

/** The path of the route that SvelteKit chose, which a `reroute` hook may make another than the URL's. */
export function routedPathOf({ route, params }: SvelteKitEvent): string | undefined {
  return route.id?.replace(ROUTE_PART, (_, code?: string, name?: string) =>
    code
      ? String.fromCodePoint(Number.parseInt(code, 16))
      : ((name && (params as Record<string, string | undefined>)[name]) ?? ''),
  )
}

/** SvelteKit ignores what follows a remote function's name, so the rules must not see it. */
export const remotePathOf = (path: string): string =>
  (/^.*?\/_app\/remote\/[^/]*\/[^/]*/.exec(path) ?? /^.*?\/remote\/[^/]*\/[^/]*/.exec(path))?.[0] ?? path

/** Whether `use:enhance` sent it. Any other client of a form action gets a page's answer. */
export const isEnhancedAction = ({ request }: SvelteKitEvent): boolean =>
  request.method === 'POST' && request.headers.get('x-sveltekit-action') === 'true'
