import type { IncomingMessage, ServerResponse } from 'node:http'
import { changeHeaders } from '../../gate/fetch.ts'
import { holdLeases, pace } from '../../gate/give-back.ts'
import { GATE_HEADERS_CLEAN, isListHeader, requestHeaders, responseHeaders } from '../../gate/headers.ts'
import type { Passage } from '../../gate/passage.ts'
import { isResponse, replyOf, responseOf } from '../../gate/reply.ts'
import type { Header } from '../../policy/values.ts'
import { clientLeftResponse } from '../common/client-left.ts'
import { putHeaders } from '../common/web-headers.ts'
import { changeRequestHeaders, holdLeasesUntilClose } from '../node/exchange.ts'
import type { AnyEvent } from './event.ts'

interface ServerRequest extends Request {
  readonly ip?: string
  readonly context?: object
  readonly waitUntil?: unknown
  readonly runtime?: { readonly node?: { readonly req: IncomingMessage; readonly res?: ServerResponse } }
}

export interface EventV2 extends AnyEvent {
  req: ServerRequest
  url: URL
  readonly res: { readonly headers: Headers; readonly errHeaders?: Headers }
  readonly app?: { handler(event: EventV2): unknown }
}

/** The socket comes first, since `ip` follows the server's own idea of which proxies to believe. */
export function addressOf({ req }: EventV2): string | undefined {
  return req.runtime?.node?.req.socket?.remoteAddress ?? req.ip
}

function changeEventHeaders(event: EventV2, passage: Passage): void {
  const changes = requestHeaders(passage)
  if (changes.length === 0) return
  const { req } = event
  if (req.runtime?.node) changeRequestHeaders(req.runtime.node.req, passage)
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

/** Off Node, only the end of a streamed body tells that a response is over. */
async function holdingLeases(passage: Passage, event: EventV2, run: () => unknown): Promise<unknown> {
  const release = holdLeases(passage)
  let streaming = false
  try {
    const result = await run()
    const body = isResponse(result) ? result.body : result
    if (!(body instanceof ReadableStream) || passage.view.method === 'HEAD') return result
    const { readable, writable } = new TransformStream()
    const ended = (): void => passage.reporter.guard(release)
    body.pipeTo(writable, { signal: event.req.signal }).then(ended, ended)
    streaming = true
    return isResponse(result) ? new Response(readable, result) : readable
  } finally {
    if (!streaming) await release()
  }
}

/** Acts on a passage, and gives what the middleware is to return. */
export async function respond(passage: Passage, event: EventV2, next: () => unknown): Promise<unknown> {
  if (passage.refusal) return responseOf(replyOf(passage, passage.refusal))
  const headers = responseHeaders(passage)
  const run = async (): Promise<unknown> => {
    if (headers.length > 0) for (const staged of stagedSets(event)) putHeaders(staged, headers)
    changeEventHeaders(event, passage)
    if (passage.delayMs > 0) {
      await pace(passage, event.req.signal)
      if (event.req.signal.aborted) return clientLeftResponse()
    }
    const result = await next()
    if (isResponse(result)) giveWay(event, headers, result)
    return result
  }
  const response = event.req.runtime?.node?.res
  if (response) holdLeasesUntilClose(passage, response)
  return passage.leases && !response ? holdingLeases(passage, event, run) : run()
}
