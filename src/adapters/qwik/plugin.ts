import type { RequestContext } from '../../core/context.ts'
import { GATE_HEADERS_CLEAN } from '../../core/headers.ts'
import { driveFetch } from '../../core/lifecycle/fetch.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { changeHeadersInPlace, putHeaders } from '../common/web-headers.ts'
import { notCalled } from '../common/wrong-setup.ts'
import { ADDRESS_FIX, checkEvent, hasLeft, type QwikEvent, viewOf } from './event.ts'
import { runWatched, watchResponse } from './response-end.ts'

export interface QwikRequestEvent extends QwikEvent {
  next(): Promise<void>
  rewrite(pathname: string): unknown
  send(status: never, body: string | Uint8Array): unknown
}

const USAGE = 'export const onRequest = headgate(policy)'

/** Qwik runs every plugin again after a rewrite, with the same event. */
const rewritten = new WeakSet<QwikEvent>()

function refuse(event: QwikRequestEvent, context: RequestContext): void {
  const { status, headers, body } = context.reply()
  const location = context.earlyResponse?.location
  putHeaders(event.headers, headers)
  // Qwik turns its own redirects into ones that its client can follow from a data request.
  if (location !== undefined) throw event.redirect(status as never, location)
  event.send(status as never, body ?? '')
}

/** Returns the message that makes Qwik route again, where a rule rewrites. */
function prepare(event: QwikRequestEvent, context: RequestContext): unknown {
  putHeaders(event.headers, context.responseHeaders())
  changeHeadersInPlace(event.request, context.requestHeaders())
  for (const source of [event, event.request]) Object.assign(source, { [GATE_HEADERS_CLEAN]: true })
  if (context.state.nonce) event.sharedMap.set('@nonce', context.state.nonce)
  if (context.rewritten === undefined || rewritten.has(event)) return undefined
  const { pathname, search } = new URL(context.rewritten, event.url)
  rewritten.add(event)
  event.url.search = search
  return event.rewrite(pathname)
}

/** An `onRequest` handler, for a plugin, a layout or an endpoint. `options` add to the policy there. */
export function headgate<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options?: RouteOptions<AppUser>,
): (event: QwikRequestEvent) => Promise<void> {
  if ((gateOrPolicy as Partial<QwikEvent> | undefined)?.sharedMap) throw notCalled(USAGE)
  const engine = engineOf(gateOrPolicy)
  const route = options && engine.route(options as RouteOptions)

  return async function headgateHandler(event) {
    checkEvent(event, `Write ${USAGE}.`)
    if (hasLeft(event)) return void event.exit()
    engine.share(engine.stateOf(event), event.request)
    const check = { engine, view: viewOf(event), route, addressFix: ADDRESS_FIX, request: event }
    const rewrite = await driveFetch<unknown>(check, {
      run: (context) => prepare(event, context),
      answer: (context) => refuse(event, context),
      left: () => void event.exit(),
      follow(result, end, watch) {
        watchResponse(event, { end, watch })
        return result
      },
    })
    if (rewrite) throw rewrite
    await runWatched(event)
  }
}
