import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import { holdLeases, pace, releaseLeases } from '../../gate/give-back.ts'
import { GATE_HEADERS_CLEAN, requestHeaders, responseHeaders } from '../../gate/headers.ts'
import type { Passage, Refusal } from '../../gate/passage.ts'
import { replyOf } from '../../gate/reply.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { requireAddress } from '../common/address.ts'
import { changeHeadersInPlace, putHeaders } from '../common/web-headers.ts'
import { notCalled } from '../common/wrong-setup.ts'
import { ADDRESS_FIX, checkEvent, hasLeft, type QwikEvent, viewOf } from './event.ts'

export interface QwikRequestEvent extends QwikEvent {
  next(): Promise<void>
  rewrite(pathname: string): unknown
  send(status: never, body: string | Uint8Array): unknown
}

const USAGE = 'export const onRequest = headgate(policy)'

/** Qwik runs every plugin again after a rewrite, with the same event. This is the passage that asked for it. */
const rewrites = new WeakMap<QwikEvent, Passage>()

function refuse(event: QwikRequestEvent, passage: Passage, refusal: Refusal): void {
  const { status, headers, body } = replyOf(passage, refusal)
  putHeaders(event.headers, headers)
  // Qwik turns its own redirects into ones that its client can follow from a data request.
  if (refusal.location !== undefined) throw event.redirect(status as never, refusal.location)
  event.send(status as never, body ?? '')
}

function prepare(event: QwikRequestEvent, passage: Passage): void {
  putHeaders(event.headers, responseHeaders(passage))
  changeHeadersInPlace(event.request, requestHeaders(passage))
  for (const source of [event, event.request]) Object.assign(source, { [GATE_HEADERS_CLEAN]: true })
  if (passage.ledger.nonce) event.sharedMap.set('@nonce', passage.ledger.nonce)
}

function rewrite(event: QwikRequestEvent, passage: Passage, target: string): never {
  const { pathname, search } = new URL(target, event.url)
  rewrites.set(event, passage)
  event.url.search = search
  throw event.rewrite(pathname)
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
    const first = rewrites.get(event)
    const passage = await engine.decide(viewOf(event), route)
    requireAddress(passage, ADDRESS_FIX)
    if (passage.refusal) {
      if (first) await releaseLeases(first)
      return refuse(event, passage, passage.refusal)
    }
    prepare(event, passage)
    engine.share(passage.ledger, event.request)
    if (passage.delayMs > 0) {
      await pace(passage, event.signal)
      if (event.signal.aborted) return void event.exit()
    }
    if (passage.rewritten !== undefined && !first) rewrite(event, passage, passage.rewritten)
    const releases = [first, passage].flatMap((each) => (each?.leases ? [holdLeases(each)] : []))
    if (releases.length > 0)
      await event.next().finally(() => Promise.all(releases.map((release) => release())))
  }
}
