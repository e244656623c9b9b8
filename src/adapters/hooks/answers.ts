import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import { replyAsResponse } from '../../core/lifecycle/fetch.ts'
import { type CallRefusal, callRefusalOf } from '../common/call-refusal.ts'

/** The gate's reply with another body, which a framework's client can read. Text is sent as text, the rest as JSON. */
export function replyWith(context: RequestContext, status: number, body: string | object): Response {
  const headers = new Headers(context.reply().headers as [string, string][])
  const isText = typeof body === 'string'
  for (const name of ['location', 'content-length', 'content-encoding']) headers.delete(name)
  headers.set('content-type', isText ? 'text/plain; charset=utf-8' : 'application/json')
  return new Response(isText ? body : JSON.stringify(body), { status, headers })
}

/** Words a refusal with `format`. A redirect, a preflight's answer and a Response of the policy's own go as they are. */
export function answerData(
  context: RequestContext,
  format: (refusal: CallRefusal) => string | object,
): Response {
  const early = context.earlyResponse as EarlyResponse
  if (early.custom || early.status < 400) return replyAsResponse(context)
  const refusal = callRefusalOf(early)
  return replyWith(context, refusal.status, format(refusal))
}

/** For a client that would follow a redirect to a page, and take the page for its result. It is refused instead. */
export function answerCall(
  context: RequestContext,
  format: (refusal: CallRefusal) => string | object,
): Response {
  const early = context.earlyResponse as EarlyResponse
  if (early.location === undefined || early.reason === 'redirect') return answerData(context, format)
  const refusal = callRefusalOf(early)
  return replyWith(context, refusal.status, format(refusal))
}
