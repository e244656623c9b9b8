import type { RequestContext } from '../context.ts'
import { GATE_HEADERS_CLEAN, isListHeader } from '../headers.ts'
import type { Header, HeaderChange } from '../policy/values.ts'
import type { ResponseWatch } from './watch.ts'

/** The socket's address, from the second argument that Bun or Deno gives a handler, or from `{ address }`. */
export function addressFromRuntime(request: Request, info: unknown): string | undefined {
  const { address, remoteAddr } = (info ?? {}) as { address?: unknown; remoteAddr?: { hostname?: string } }
  const server = info as { requestIP?(request: Request): { address: string } | null } | undefined
  const found =
    typeof server?.requestIP === 'function'
      ? server.requestIP(request)?.address
      : (remoteAddr?.hostname ?? address)
  return typeof found === 'string' ? found : undefined
}

export function changeHeaders(headers: Headers, changes: readonly HeaderChange[]): Headers {
  for (const [name, value] of changes) {
    if (value === undefined) headers.delete(name)
    else headers.set(name, value)
  }
  return headers
}

/** The request that the app is to get: the same one, unless the gate changes its headers or its path. */
export function forwardedRequest(context: RequestContext, request: Request): Request {
  const changes = context.requestHeaders()
  if (changes.length === 0 && context.rewritten === undefined) return request
  const moved =
    context.rewritten === undefined ? request : new Request(new URL(context.rewritten, request.url), request)
  const headers = changeHeaders(new Headers(request.headers), changes)
  return Object.assign(new Request(moved, { headers }), { [GATE_HEADERS_CLEAN]: true })
}

export function addHeaders(target: Headers, headers: readonly Header[]): void {
  for (const [name, value] of headers) {
    const present = target.get(name)
    if (present === null || (isListHeader(name) && !present.includes(value))) target.append(name, value)
  }
}

/** Adds the gate's headers to the app's response, or to a copy where its headers cannot change. */
export function withHeaders(response: Response, headers: readonly Header[]): Response {
  try {
    addHeaders(response.headers, headers)
    return response
  } catch {
    // An upgrade or a network error cannot be copied, and goes back as it is.
    if (response.status < 200) return response
    const copy = new Response(response.body, response)
    addHeaders(copy.headers, headers)
    return copy
  }
}

/** Removes headers from the app's response, or from a copy where its headers cannot change. */
export function withoutHeaders(response: Response, names: readonly string[]): Response {
  const strip = (target: Response): Response => {
    for (const name of names) target.headers.delete(name)
    return target
  }
  try {
    return strip(response)
  } catch {
    return response.status < 200 ? response : strip(new Response(response.body, response))
  }
}

/** Shows `watch` the head of a response. Returns the response without the headers that it removed. */
export const showHead = (response: Response, watch: ResponseWatch): Response =>
  withoutHeaders(response, watch.head(response.status, [...response.headers]))

/**
 * Calls `ended` when the body has been read to its end, or else has failed or was abandoned. `body` stays
 * unlocked until the result is read.
 */
export function watchStream(
  body: ReadableStream,
  ended: (aborted: boolean) => Promise<void> | undefined,
  signal?: AbortSignal,
  watch?: ResponseWatch,
): ReadableStream {
  let reader: ReadableStreamDefaultReader | undefined
  async function read(): Promise<{ done: boolean; value?: unknown }> {
    try {
      reader ??= body.getReader()
      return await reader.read()
    } catch (error) {
      await ended(true)
      throw error
    }
  }
  signal?.addEventListener('abort', () => ended(true), { once: true })
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await read()
        if (!done) {
          watch?.read(value)
          return controller.enqueue(value)
        }
        await ended(false)
        controller.close()
      },
      // The app's work stops at once, without waiting for a store.
      cancel: async (reason) => void (await Promise.all([ended(true), (reader ?? body).cancel(reason)])),
    },
    { highWaterMark: 0 },
  )
}
