import { type Check, followBody } from '../../core/lifecycle/fetch.ts'
import type { End } from '../../core/lifecycle/hold.ts'
import type { ResponseWatch } from '../../core/lifecycle/watch.ts'
import { withoutHeaders } from '../../core/lifecycle/web-messages.ts'
import { isResponse } from '../../core/reply.ts'

// Off Node, middleware gets what the handler returned, from which h3 2 has yet to make a response.

/** What a handler has set on `event.res`. */
export interface Staged {
  readonly headers: Headers
  readonly errHeaders?: Headers
  readonly status?: number
}

/** A Response, h3's own `HTTPResponse`, or an error. */
interface Described {
  readonly status?: number
  readonly headers?: Headers
  body?: unknown
}

/** An app's own data may have the same fields, but no Headers. */
const isDescribed = (result: unknown): result is Described =>
  result instanceof Error || typeof (result as Described | undefined)?.headers?.get === 'function'

const isJson = (body: unknown): boolean =>
  typeof (body as { toJSON?: unknown } | undefined)?.toJSON === 'function' ||
  Array.isArray(body) ||
  (typeof body === 'object' &&
    body !== null &&
    [Object.prototype, null].includes(Object.getPrototypeOf(body)))

/** h3 answers a symbol, which stands for no route, with 404. */
function statusOf(result: unknown, staged: Staged): number {
  if (typeof result === 'symbol') return 404
  if (result instanceof Error) return (result as Described).status ?? 500
  return (isDescribed(result) ? result.status : undefined) ?? staged.status ?? 200
}

/** Returns the result without the headers that `watch` removed. Those that are staged stand over the result's own. */
function showResult(result: unknown, staged: Staged, watch: ResponseWatch): unknown {
  const status = statusOf(result, staged)
  const isFailure = result instanceof Error || (isResponse(result) && status >= 400)
  const added = isFailure ? staged.errHeaders : staged.headers
  const own = isDescribed(result) ? result.headers : undefined
  const all = new Headers(own ?? (isJson(result) ? { 'content-type': 'application/json' } : undefined))
  for (const [name, value] of added ?? []) all.set(name, value)
  const removed = watch.head(status, [...all])
  for (const name of removed) added?.delete(name)
  if (isResponse(result)) return withoutHeaders(result, removed)
  for (const name of removed) own?.delete(name)
  return result
}

/** Calls `end` once the result has been sent, and returns the result to send. */
export async function followResult(
  check: Check,
  staged: Staged,
  given: unknown,
  end: End,
  watch: ResponseWatch | undefined,
): Promise<unknown> {
  const result = watch ? showResult(given, staged, watch) : given
  const described = isDescribed(result) ? result : undefined
  const content = described ? described.body : result
  if (watch?.readsBody) watch.read(isJson(content) ? JSON.stringify(content) : content)
  const body = await followBody(check, content, statusOf(result, staged), end, watch)
  if (!body) return result
  if (isResponse(result)) return new Response(body, result)
  return described ? Object.assign(described, { body }) : body
}
