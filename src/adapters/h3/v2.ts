import type { IncomingMessage, ServerResponse } from 'node:http'
import type { RequestContext } from '../../core/context.ts'
import { GATE_HEADERS_CLEAN, isListHeader } from '../../core/headers.ts'
import { showInfoOn } from '../../core/info.ts'
import { type Check, clientLeftResponse, driveFetch, replyAsResponse } from '../../core/lifecycle/fetch.ts'
import { changeRequestHeaders } from '../../core/lifecycle/node-messages.ts'
import { changeHeaders } from '../../core/lifecycle/web-messages.ts'
import type { Header } from '../../core/policy/values.ts'
import { isResponse } from '../../core/reply.ts'
import { putHeaders } from '../common/web-headers.ts'
import type { AnyEvent } from './event.ts'
import { followResult, type Staged } from './v2-result.ts'

interface ServerRequest extends Request {
  readonly ip?: string
  readonly context?: object
  readonly waitUntil?: unknown
  readonly runtime?: { readonly node?: { readonly req: IncomingMessage; readonly res?: ServerResponse } }
}

export interface EventV2 extends AnyEvent {
  req: ServerRequest
  url: URL
  readonly res: Staged
  readonly app?: { handler(event: EventV2): unknown }
}

/** The socket comes first, since `ip` follows the server's own idea of which proxies to believe. */
export function addressOf({ req }: EventV2): string | undefined {
  return req.runtime?.node?.req.socket?.remoteAddress ?? req.ip
}

function changeEventHeaders(event: EventV2, checked: RequestContext): void {
  const changes = checked.requestHeaders()
  if (changes.length === 0) return
  const { req } = event
  if (req.runtime?.node) changeRequestHeaders(req.runtime.node.req, checked)
  try {
    changeHeaders(req.headers, changes)
  } catch {
    // Deno and workerd give a request whose headers cannot change.
    const { ip, context, waitUntil, runtime } = req
    const copy = new Request(req, { headers: changeHeaders(new Headers(req.headers), changes) })
    event.req = Object.assign(copy, { ip, context, waitUntil, runtime })
  }
  Object.assign(event, { [GATE_HEADERS_CLEAN]: true })
}

/** h3 sends one set of headers with a success, and another with an error. */
const stagedSets = ({ res }: EventV2): Headers[] =>
  res.errHeaders ? [res.headers, res.errHeaders] : [res.headers]

/** h3 lets staged headers replace those of a Response, but the response's own are to stand. */
function giveWay(event: EventV2, headers: readonly Header[], response: Response): void {
  for (const [name] of headers) {
    if (isListHeader(name) || !response.headers.has(name)) continue
    for (const staged of stagedSets(event)) staged.delete(name)
  }
}

/** Returns what the middleware is to return. */
export function driveV2(
  event: EventV2,
  base: Check,
  next: (context: RequestContext) => unknown,
): Promise<unknown> {
  const check = { ...base, request: event.req, response: event.req.runtime?.node?.res }
  return driveFetch<unknown>(check, {
    answer: replyAsResponse,
    left: clientLeftResponse,
    ownsResponse: true,
    follow: check.response
      ? undefined
      : (result, end, watch) => followResult(check, event.res, result, end, watch),
    statusOf: (error) => (error as { status?: number } | undefined)?.status,
    async run(context) {
      const headers = context.responseHeaders()
      if (headers.length > 0) for (const staged of stagedSets(event)) putHeaders(staged, headers)
      changeEventHeaders(event, context)
      showInfoOn(context, event.req)
      const result = await next(context)
      if (isResponse(result)) giveWay(event, headers, result)
      return result
    },
  })
}
