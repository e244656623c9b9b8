import type { ServerResponse } from 'node:http'
import type { Awaitable } from '../../base/awaitable.ts'
import type { RequestView } from '../../request/view.ts'
import type { CheckExtras, RequestContext, Stopwatch } from '../context.ts'
import type { Engine, Route } from '../engine.ts'
import { isResponse, responseOf } from '../reply.ts'
import {
  type End,
  endOf,
  finish,
  forgetLeases,
  hold,
  holdLeasesUntilClose,
  onClose,
  reportEndAtClose,
  requireAddress,
  timeUntilHead,
  waitForTurn,
  warnOfUnseenEnd,
} from './hold.ts'
import { tapResponse } from './node-tap.ts'
import { CLIENT_LEFT_STATUS, LEFT, type ResponseWatch, refuseUnseen, watchOf } from './watch.ts'
import { showHead, watchStream, withHeaders } from './web-messages.ts'

/** What to decide, and what the host shows of the connection. */
export interface Check {
  readonly engine: Engine
  readonly view: RequestView
  readonly route?: Route
  readonly extras?: CheckExtras
  /** How to give the gate an address. Without it, a request that has none is let through. */
  readonly addressFix?: string
  /** Its signal is read only when needed: Node makes one on first use, and Deno prints a warning. */
  readonly request?: { readonly signal?: AbortSignal }
  /** Node's response, where there is one. It is the best witness of a hang-up and of the final status. */
  readonly response?: ServerResponse
  /** Hears of every decision, before anything is done about it. */
  decided?(context: RequestContext): void
}

/** How a host whose handlers return their result speaks to its framework. */
export interface FetchHost<Result> {
  run(context: RequestContext): Awaitable<Result>
  answer(context: RequestContext): Result
  /** The result for a client that left the queue. */
  left(): Result
  /**
   * Calls `end` when `result` has been sent, and only runs if something waits for that. Default: when `response` closes.
   * It shows `watch` what there is of a head and a body; the status alone may be left to `end`.
   */
  follow?(result: Result, end: End, watch?: ResponseWatch): Awaitable<Result>
  /** The check is of the whole request, so `response` is its own. That of a call, as in a batch, is not. */
  readonly ownsResponse?: boolean
  /** What to do about a limit that needs the response, where neither `follow` nor `response` shows it. */
  readonly unseenFix?: string
  /** The status that the framework gives to an error from `run`. Default 500. */
  statusOf?(error: unknown): number | undefined
}

/** For a framework that wants an answer even though nobody will read it. */
export const clientLeftResponse = (): Response => new Response(null, { status: CLIENT_LEFT_STATUS })

export const replyAsResponse = (context: RequestContext): Response => responseOf(context.reply())

function begin(check: Check, context: RequestContext): RequestContext {
  requireAddress(context, check.addressFix)
  check.decided?.(context)
  if (check.response) reportEndAtClose(context, check.response)
  return context
}

/** For a host that returns before the work is done, as middleware does. */
async function holdForHost(context: RequestContext, response: ServerResponse | undefined): Promise<void> {
  warnOfUnseenEnd(
    context,
    'It is called for a handler in protectRoute or protectApiRoute, and for a guarded action.',
  )
  if (!context.charges.holdsLeases) return
  if (response) return holdLeasesUntilClose(context, response)
  const fix = 'Name the limit in protectRoute or an action client instead.'
  context.reporter.warn('CONCURRENCY_NOT_HELD', `This runtime does not say when a response ends. ${fix}`)
  forgetLeases(context)
  await context.charges.release()
}

/** Returns the watch if it is for the host's `follow` to feed. Node's response, where it is the check's own, shows more. */
function observe(
  { request, response }: Check,
  host: FetchHost<unknown>,
  context: RequestContext,
): ResponseWatch | undefined {
  const watch = watchOf(context, Boolean(response?.socket)) as ResponseWatch
  if (response && host.ownsResponse) return void tapResponse(response, watch)
  if (request?.signal) watch.leaveAt(request.signal)
  else if (response) onClose(response, () => endOf(response).aborted && watch.leave())
  return watch
}

/** Runs the handler, and times it where the host shows when it is done. */
function run<Result>(
  { response }: Check,
  host: FetchHost<Result>,
  context: RequestContext,
): Awaitable<Result> {
  const { stopwatch } = context.state
  if (stopwatch && response) timeUntilHead(stopwatch, response)
  else if (stopwatch && host.follow && stopwatch.start()) return runTimed(host, context, stopwatch)
  return host.run(context)
}

async function runTimed<Result>(
  host: FetchHost<Result>,
  context: RequestContext,
  stopwatch: Stopwatch,
): Promise<Result> {
  let status = 500
  try {
    const result = await host.run(context)
    status = isResponse(result) ? result.status : 200
    return result
  } finally {
    stopwatch.stop(status)
  }
}

/** The lifecycle of one request whose handler returns its result: a Response, or what a framework makes one from. */
export async function driveFetch<Result>(check: Check, host: FetchHost<Result>): Promise<Result> {
  const { engine, request, response } = check
  const context = begin(check, await engine.decide(check.view, check.route, check.extras))
  if (!context.allowed) return host.answer(context)
  const isObserved = context.charges.observer !== undefined
  if (isObserved && !host.follow && !(response && host.ownsResponse))
    return refuseUnseen(context, host.unseenFix)
  const watch = isObserved ? observe(check, host, context) : undefined
  const end = host.follow && hold(context, watch)
  if (!host.follow && (context.watchesEnd || context.charges.holdsLeases))
    await holdForHost(context, response)
  if (context.charges.delayMs > 0 && !(await waitForTurn(context, response, request?.signal))) {
    await end?.(LEFT)
    return host.left()
  }
  if (!end || !host.follow) return run(check, host, context)
  try {
    return await host.follow(await run(check, host, context), end, watch)
  } catch (error) {
    await end(request?.signal?.aborted ? LEFT : { status: host.statusOf?.(error) ?? 500, aborted: false })
    throw error
  }
}

/** The first half of the lifecycle, for a caller that reports the end itself. Leases are not renewed meanwhile. */
export async function admit(check: Check): Promise<RequestContext> {
  const context = begin(check, await check.engine.decide(check.view, check.route, check.extras))
  const waits = context.allowed && context.charges.delayMs > 0
  if (waits && !(await waitForTurn(context, undefined, check.request?.signal))) {
    await Promise.all([watchOf(context, false)?.end(LEFT), finish(context, LEFT)])
    throw check.request?.signal?.reason
  }
  if (context.allowed) context.state.stopwatch?.start()
  return context
}

/** Calls `end` once the body has been sent. Returns the body to send in its place, if any is to be sent. */
export async function followBody(
  check: Check,
  body: unknown,
  status: number,
  end: End,
  watch?: ResponseWatch,
): Promise<ReadableStream | undefined> {
  const signal = check.request?.signal
  const isSent = check.view.method !== 'HEAD' && !signal?.aborted
  if (isSent && typeof (body as ReadableStream | null)?.getReader === 'function')
    return watchStream(body as ReadableStream, (aborted) => end({ status, aborted }), signal, watch)
  await end({ status, aborted: signal?.aborted === true })
}

/** `driveFetch` for a handler that returns a Response. */
export function driveResponse(
  check: Check,
  handler: (context: RequestContext) => Awaitable<Response>,
  answer = replyAsResponse,
  left = clientLeftResponse,
  statusOf?: FetchHost<Response>['statusOf'],
): Promise<Response> {
  return driveFetch(check, {
    answer,
    left,
    statusOf,
    ownsResponse: true,
    async run(context) {
      const response = await handler(context)
      // Bun's handler returns nothing once it has upgraded a connection.
      return response && withHeaders(response, context.responseHeaders())
    },
    async follow(given, end, watch) {
      const response = given && watch ? showHead(given, watch) : given
      const body = await followBody(check, response?.body, response?.status ?? 101, end, watch)
      return body ? new Response(body, response) : response
    },
  })
}
