import type { ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { HeadgateError } from '../../base/errors.ts'
import type { RequestContext, ResponseEnd, Stopwatch } from '../context.ts'
import { LEFT, type ResponseWatch } from './watch.ts'

// The steps that both drivers take between the decision and the end of the response.

/** The count of a request's watchers once Node's response is among them: its `close` alone then reports the end. */
const UNTIL_CLOSE = Infinity

/** Releases what a check holds. Only the first call counts. */
export type End = (end: ResponseEnd) => Promise<void>

/**
 * Whether a TCP client reset its connection before its address was read, which the system then no longer tells.
 * Its request is dropped: it is no fault of the set-up, and would otherwise escape the client's limits and bans.
 */
export function hasHungUp(socket: Socket | null | undefined): boolean {
  if (!socket || socket.remoteAddress !== undefined) return false
  // An open Unix socket has no address at either end.
  return socket.destroyed || socket.localAddress !== undefined
}

/** Fails a request that had to be counted by an address and has none, since all clients would share one budget. */
export function requireAddress(context: RequestContext, fix: string | undefined): void {
  if (!context.charges.lackedAddress || fix === undefined) return
  context.reporter.guard(() => context.charges.refund())
  const problem = "A limit counts by the client's address, and this request has none."
  throw new HeadgateError('NO_CLIENT_ADDRESS', `${problem} ${fix}`)
}

const awaitsEnd = (context: RequestContext): boolean =>
  context.watchesEnd && context.state.watchers !== UNTIL_CLOSE

export function onClose(response: ServerResponse, listener: () => void): void {
  if (response.destroyed) listener()
  else response.once('close', listener)
}

/** How a response that has closed came to its end. */
export function endOf({ writableFinished, statusCode, headersSent }: ServerResponse): ResponseEnd {
  // The response to an upgrade never finishes.
  const aborted = !writableFinished && statusCode !== 101
  return aborted && !headersSent ? LEFT : { status: statusCode, aborted }
}

export function reportEndAtClose(context: RequestContext, response: ServerResponse): void {
  if (!awaitsEnd(context)) return
  context.state.watchers = UNTIL_CLOSE
  onClose(response, () => context.end(endOf(response)))
}

export function holdLeasesUntilClose(context: RequestContext, response: ServerResponse): void {
  const release = context.charges.holdLeases()
  onClose(response, () => context.reporter.guard(release))
}

/** Call it as the handler starts. */
export function timeUntilHead(stopwatch: Stopwatch, response: ServerResponse): void {
  if (!stopwatch.start()) return
  const { writeHead } = response
  response.writeHead = function (this: ServerResponse, ...given: Parameters<typeof writeHead>) {
    stopwatch.stop(given[0])
    return writeHead.apply(this, given)
  } as typeof writeHead
  onClose(response, () => stopwatch.stop(endOf(response).status))
}

/** Of several checks of one request, such as the calls of a batch, the last to end reports the end. */
export async function finish(context: RequestContext, end: ResponseEnd): Promise<void> {
  context.state.stopwatch?.stop(end.status)
  await context.charges.release()
  if (context.watchesEnd && context.state.watchers === 0) context.end(end)
}

/** Holds the leases until the result is called. Returns nothing when nothing waits for the end. */
export function hold(context: RequestContext, watch?: ResponseWatch): End | undefined {
  if (!watch && !context.charges.holdsLeases && !awaitsEnd(context)) return undefined
  const release = context.charges.holdsLeases ? context.charges.holdLeases() : undefined
  let ending: Promise<void> | undefined
  context.state.watchers++
  async function endOnce(end: ResponseEnd): Promise<void> {
    const observed = watch?.end(end)
    await release?.()
    if (--context.state.watchers === 0) context.end(end)
    if (observed) await observed
  }
  return (end) => (ending ??= endOnce(end))
}

/** Lets a later check of the request take a lease of its own. */
export function forgetLeases({ state, charges: { leases } }: RequestContext): void {
  if (leases.length > 0) state.charges = state.charges.filter((charge) => !leases.includes(charge))
}

export function warnOfUnseenEnd(context: RequestContext, fix: string): void {
  if (!awaitsEnd(context)) return
  context.reporter.warn(
    'RESPONSE_NOT_SEEN',
    `No response can be seen here, so no plugin's onResponse is called. ${fix}`,
  )
}

/** Waits for the request's turn in a leaky bucket. False when the client has left by then. */
export async function waitForTurn(
  context: RequestContext,
  response?: ServerResponse,
  signal?: AbortSignal,
): Promise<boolean> {
  const closed = new AbortController()
  if (response) onClose(response, () => closed.abort())
  const left = response ? closed.signal : signal
  await context.charges.waitForTurn(left)
  return !left?.aborted
}
