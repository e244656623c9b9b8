import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import { replyAsResponse } from '../../core/lifecycle/fetch.ts'
import type { CallRefusal } from '../common/call-refusal.ts'
import { answerCall, answerData, replyWith } from '../hooks/answers.ts'
import { isEnhancedAction, type SvelteKitEvent } from './event.ts'

// The results that SvelteKit's server and client exchange as JSON.

interface Result {
  readonly type?: unknown
  readonly status?: unknown
  readonly nodes?: readonly (Result | null)[]
}

const errorResult = (error: CallRefusal): object => ({ type: 'error', status: error.status, error })

export function answerEvent(event: SvelteKitEvent, context: RequestContext): Response {
  if (event.isRemoteRequest) return answerCall(context, errorResult)
  // SvelteKit itself rewords a redirect of a data request.
  if (event.isDataRequest) return answerData(context, (refusal) => refusal)
  if (!isEnhancedAction(event)) return replyAsResponse(context)
  const { status, location } = context.earlyResponse as EarlyResponse
  if (location === undefined) return answerData(context, errorResult)
  return replyWith(context, 200, { type: 'redirect', status, location })
}

/** SvelteKit 2 sends `fail(401)` as a 200 to a client that asks for JSON, which would escape a count of failures. */
export async function statusOfResult(event: SvelteKitEvent, response: Response): Promise<number> {
  const { status, headers } = response
  // An endpoint's JSON may be a stream, and a form action's always has a length.
  const isAction = event.request.method === 'POST' && headers.has('content-length')
  const mayBeResult = isAction || event.isDataRequest || event.isRemoteRequest
  if (status !== 200 || !mayBeResult || headers.get('content-type') !== 'application/json') return status
  const result: Result | null = await response
    .clone()
    .json()
    .catch(() => null)
  const nodes = event.isDataRequest && Array.isArray(result?.nodes) ? result.nodes : []
  const { type, status: meant } = nodes.find((node) => node?.type === 'error') ?? result ?? {}
  if (type !== 'failure' && type !== 'error' && type !== 'redirect') return status
  return Number.isInteger(meant) ? (meant as number) : type === 'error' ? 500 : status
}
