import type { RequestContext } from '../../core/context.ts'
import { type OpenRequest, processWide, readStamp, STAMP_HEADER, setWithin } from './stamp.ts'

// A handler with no wrapper gets a request that the gate has never seen. Its stamp leads to the middleware's check.

type States = Pick<OpenRequest, 'states' | 'ownStates'>

const closedRequests = (): Map<string, States> => processWide('closed', () => new Map())

/** A handler may settle after its response has closed, so the latest 1,000 requests that await that stay known. */
export function keepForSettling(id: string, { states, ownStates }: States): void {
  for (const { charges } of states.values()) {
    if (charges.some(({ limit }) => limit.costSource))
      return setWithin(closedRequests(), id, { states, ownStates })
  }
}

/** `source` is a request, of the web or of Node, or its headers. `gateKey` is `keyOf` the gate. */
export function findByStamp(source: object, gateKey: string): RequestContext | undefined {
  const headers = Object(typeof Object(source).get === 'function' ? source : Object(source).headers)
  const text = typeof headers.get === 'function' ? headers.get(STAMP_HEADER) : headers[STAMP_HEADER]
  const stamp = readStamp(typeof text === 'string' ? text : undefined)
  const request = stamp && (stamp.open ?? closedRequests().get(stamp.id))
  const charges = request?.states.get(gateKey)?.charges
  return [...(request?.ownStates.values() ?? [])].find((state) => state.latest && state.charges === charges)
    ?.latest
}
