import type { ServerResponse } from 'node:http'
import type { RequestContext } from '../../core/context.ts'
import { GATE_HEADERS_CLEAN } from '../../core/headers.ts'
import { NodeDriver } from '../../core/lifecycle/node.ts'
import type { ResponseWatch } from '../../core/lifecycle/watch.ts'
import { forwardedRequest } from '../../core/lifecycle/web-messages.ts'
import { type NodeRequest, NodeRequestView } from '../node/view.ts'
import { type AnyEvent, EventView } from './event.ts'
import { followHandedStream } from './handed-stream.ts'

/** An event of h3 1, which has Node's request and response, or imitations of them, on every runtime. */
export interface EventV1 extends AnyEvent {
  readonly node: { readonly req: NodeRequest; readonly res: ServerResponse }
  readonly handled: boolean
  web?: { request?: Request }
  _handled: boolean
  _path?: string
  _headers?: Headers
  _requestBody?: unknown
}

export interface AppV1 {
  handler(event: never): unknown
}

export function isV1(event: AnyEvent): event is EventV1 {
  return '_handled' in event
}

/** False for the imitation that stands for a request off Node, or for a server's call to itself. */
export const hasSocket = (event: EventV1): boolean => !('__unenv__' in event.node.req)

/**
 * Since 1.15, h3 decodes a path before it looks for the query, and so serves `/admin%3Fedit` as `/admin?edit`. The
 * gate doubts such a path by itself, but takes neither its canonical reading nor its query from h3's. A `#` in that
 * place ends the canonical path there, and keeps the doubt.
 */
function asH3ReadsIt(target: string): string {
  const [, head, mark, rest, query] = /^([^?]*?)%(3F|23)([^?]*)(.*)$/is.exec(target) ?? []
  if (head === undefined) return target
  return `${head}#${rest}${mark === '23' ? query : `?${unescape(rest)}${query}`}`
}

export class ViewV1 extends EventView {
  constructor(event: EventV1) {
    const inner = new NodeRequestView(event.node.req)
    super(event, inner)
    if (inner.target.includes('%')) this.target = asH3ReadsIt(inner.target)
  }
}

export class DriverV1 extends NodeDriver {
  readonly #event: EventV1
  protected readonly run: (context: RequestContext) => unknown

  constructor(event: EventV1, addressFix: string | undefined, run: (context: RequestContext) => unknown) {
    super(event.node.req, event.node.res)
    this.#event = event
    this.addressFix = addressFix
    this.run = run
  }

  protected override isAnswered(): boolean {
    return this.#event.handled
  }

  /** h3 keeps copies of the request's headers, which must not outlive the change. */
  protected override addHeaders(context: RequestContext): void {
    const event = this.#event
    if (event.web?.request) {
      const { body } = event.web.request
      event.web.request = forwardedRequest(context, event.web.request)
      if (body && event._requestBody === body) event._requestBody = event.web.request.body
    }
    super.addHeaders(context)
    if (GATE_HEADERS_CLEAN in this.request)
      Object.assign(event, { _headers: undefined, [GATE_HEADERS_CLEAN]: true })
  }

  protected override observe(context: RequestContext): ResponseWatch | undefined {
    const watch = super.observe(context)
    if (!watch || hasSocket(this.#event)) return watch
    const signal = this.#event.web?.request?.signal
    if (signal) watch.leaveAt(signal)
    followHandedStream(this.response, watch)
    return watch
  }

  protected override drop(): void {
    this.#event._handled = true
  }
}

/** An app reads the path once, before its first middleware, so another path needs another pass. */
export async function dispatchAgain(app: AppV1, event: EventV1, target: string): Promise<void> {
  event._path = target
  event.node.req.url = target
  await app.handler(event as never)
}
