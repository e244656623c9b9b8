import { wholeSeconds } from '../core/headers.ts'
import {
  type ActionError,
  type DatabaseError,
  type InvalidFields,
  isActionError,
  sentDetailsOf,
} from './errors.ts'
import { withWait } from './refusal.ts'
import type { ActionFailure, ActionResult, ValidationErrors } from './result.ts'

const PLAIN_MESSAGE = 'Something went wrong.'
const MAX_CAUSES = 8

/** Next.js marks what `redirect`, `notFound` and its own rendering throw with a digest. */
const SIGNAL =
  /^(?:NEXT_(?:REDIRECT|NOT_FOUND|HTTP_ERROR_FALLBACK|PRERENDER_INTERRUPTED)|DYNAMIC_SERVER_USAGE|BAILOUT_TO_CLIENT_SIDE_RENDERING|HANGING_PROMISE_REJECTION)/

/** A framework's signal, even one that a library has wrapped in an error of its own. */
function signalIn(error: unknown): object | undefined {
  let link = error as { digest?: unknown; $$typeof?: unknown; cause?: unknown } | null | undefined
  for (let depth = 0; link && depth < MAX_CAUSES; depth++) {
    if (typeof link.digest === 'string' && SIGNAL.test(link.digest)) return link
    if (link.$$typeof === Symbol.for('react.postpone')) return link
    link = link.cause as typeof link
  }
}

export function rethrowSignal(error: unknown): void {
  const signal = signalIn(error)
  if (signal) throw signal
}

/** A redirect or a 404 of Next.js has its status at the end of its digest, and h3's error has it in a field. */
export function statusOfSignal(thrown: unknown): number {
  const { digest, statusCode, constructor: kind } = Object(signalIn(thrown) ?? thrown)
  if (kind?.__h3_error__) return statusCode
  return Number(/;(\d{3});?$/.exec(String(digest))?.[1] ?? 500)
}

export function failureOfError(error: ActionError): ActionFailure {
  const { code, status, field } = error
  const [message, details] = (error as DatabaseError).isPrivate
    ? [PLAIN_MESSAGE]
    : [error.message, sentDetailsOf(error)]
  return withWait(
    { code, status, message, ...(field !== undefined && { field }), ...(details && { details }) },
    error.retryAfterMs,
  )
}

export function logError(error: unknown): void {
  console.error('headgate: unexpected error:', error)
}

type Failed = Exclude<ActionResult, { data: unknown }>

/** What the client is told of something thrown. `reported` is what `handleServerError` made of it. */
export function resultOfError(error: unknown, reported?: unknown): Failed {
  const known = isActionError(reported) ? reported : isActionError(error) ? error : undefined
  const fields: ValidationErrors | undefined = (known as InvalidFields | undefined)?.validationErrors
  if (fields) return { validationErrors: fields }
  const failure = known
    ? failureOfError(known)
    : { code: 'INTERNAL_ERROR', status: 500, message: PLAIN_MESSAGE }
  return { error: typeof reported === 'string' ? { ...failure, message: reported } : failure }
}

export function isServerFault(error: unknown): boolean {
  return !isActionError(error) || error.status >= 500
}

/** The HTTP status of a result. */
export function statusOf({ error, validationErrors }: ActionResult): number {
  return error?.status ?? (validationErrors ? 400 : 200)
}

/** The Response for an error that a route handler caught: the same JSON as an action's result. */
export function handleApiError(error: unknown, report: (error: unknown) => void = logError): Response {
  rethrowSignal(error)
  if (isServerFault(error)) report(error)
  const result = resultOfError(error)
  const headers = new Headers({ 'cache-control': 'no-store' })
  const wait = result.error?.retryAfterMs
  if (wait !== undefined) headers.set('retry-after', `${wholeSeconds(wait)}`)
  return Response.json(result, { status: statusOf(result), headers })
}
