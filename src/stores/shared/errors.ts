import { HeadgateError } from '../../limits/errors.ts'

/** For a back end to give in place of an answer. `where` names the record. */
export function damagedState(where: string): HeadgateError {
  return new HeadgateError(
    'STATE_DAMAGED',
    `The stored state of ${where} is damaged. Reset that key, or delete it.`,
  )
}

/** For a back end to give in place of an answer, having changed nothing. */
export function newerState(where: string): HeadgateError {
  return new HeadgateError(
    'STATE_TOO_NEW',
    `The stored state of ${where} is in a newer format, and was left untouched. Upgrade headgate.`,
  )
}

export function timedOut(label: string, timeoutMs: number): HeadgateError {
  return new HeadgateError('STORE_TIMEOUT', `${label} did not answer within ${timeoutMs} ms.`)
}

export function tooLate(): HeadgateError {
  return new HeadgateError('STORE_TIMEOUT', 'The store took too long, so nothing was charged.')
}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String((thrown as Error | null)?.message ?? thrown))
}

/** What a call that has no fallback, such as `ban`, rejects with. */
export function storeFailed(label: string, cause: Error): HeadgateError {
  if (cause instanceof HeadgateError) return cause
  return new HeadgateError('STORE_FAILED', `${label} failed: ${describe(cause)}`, { cause })
}

/** A refused connection to a name with several addresses has a code and no message. */
export function describe(error: Error): string {
  return (error.message || String((error as { code?: unknown }).code ?? error.name)).replace(/\p{Cc}+/gu, ' ')
}
