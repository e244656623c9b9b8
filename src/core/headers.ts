import type { RequestContext } from './context.ts'
import type { Feature } from './feature.ts'
import type { Header, HeaderChange } from './policy/values.ts'

/** The request headers in which the gate speaks to the app. A client's own are removed. */
export const GATE_HEADERS = {
  user: 'x-headgate-user',
  roles: 'x-headgate-roles',
  permissions: 'x-headgate-permissions',
  tier: 'x-headgate-tier',
  locale: 'x-headgate-locale',
  nonce: 'x-headgate-nonce',
} as const

/** An adapter sets this on a request whose headers it has changed in place by `requestHeaders`. */
export const GATE_HEADERS_CLEAN: unique symbol = Symbol.for('headgate.headers-clean')

const GATE_HEADER_NAMES: readonly string[] = Object.values(GATE_HEADERS)

/** A structured field's integer has at most 15 digits (RFC 9651). */
const MAX_FIELD_INTEGER = 999_999_999_999_999

export const fieldInteger = (value: number): number => Math.min(value, MAX_FIELD_INTEGER)

export function wholeSeconds(ms: number): number {
  return ms === Infinity ? ms : fieldInteger(Math.ceil(ms / 1000))
}

/** Where the app sets one of these too, both values must reach the client. Of any other, the app's stands. */
export function isListHeader(name: string): boolean {
  return name === 'vary' || name === 'set-cookie' || name === 'access-control-expose-headers'
}

const wasSkipped = (context: RequestContext): boolean =>
  context.skippedBy !== undefined && !context.beforeRewrite

/** Keeps the last value of each header, or all values of one that is a list. Only Set-Cookie stays repeated. */
export function mergeHeaders(headers: readonly Header[]): Header[] {
  const merged = new Map<string | number, Header>()
  for (const [index, [name, value]] of headers.entries()) {
    const earlier = isListHeader(name) ? merged.get(name) : undefined
    merged.set(name === 'set-cookie' ? index : name, [name, earlier ? `${earlier[1]}, ${value}` : value])
  }
  return [...merged.values()]
}

export const retryAfter: Feature = {
  name: 'Retry-After',
  responseHeaders({ earlyResponse }, headers) {
    const ms = earlyResponse?.retryAfterMs ?? Infinity
    // On a redirect it would ask the client to wait before following.
    if (ms !== Infinity && earlyResponse?.location === undefined)
      headers.push(['retry-after', `${wholeSeconds(ms)}`])
  },
}

export function responseHeaders(context: RequestContext): Header[] {
  const headers: Header[] = []
  if (wasSkipped(context)) return headers
  const features = context.pipeline.responseHeaders
  for (let index = 0; index < features.length; index++) features[index].responseHeaders(context, headers)
  return headers
}

export function requestHeaders(context: RequestContext): HeaderChange[] {
  const { view } = context
  const changes: HeaderChange[] = []
  for (let index = 0; index < GATE_HEADER_NAMES.length; index++) {
    const name = GATE_HEADER_NAMES[index]
    // An earlier check in this process has already removed the client's, and what it set stands.
    if (view.header(name) !== undefined && !(view.source && GATE_HEADERS_CLEAN in view.source))
      changes.push([name, undefined])
  }
  const { clearHeaders } = context.pipeline
  for (let index = 0; index < clearHeaders.length; index++) clearHeaders[index].clearHeaders(context, changes)
  if (wasSkipped(context)) return changes
  const features = context.pipeline.requestHeaders
  for (let index = 0; index < features.length; index++) features[index].requestHeaders(context, changes)
  return changes
}
