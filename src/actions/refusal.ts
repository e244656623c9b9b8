import type { EarlyResponse } from '../core/context.ts'
import type { VerdictReason } from '../core/events.ts'
import { messageOf } from '../core/reply.ts'
import { type ActionFailure, RETRY_IN_PROGRESS_MS } from './result.ts'

const CODES: Partial<Record<VerdictReason, string>> = {
  limit: 'RATE_LIMIT',
  challenge: 'RATE_LIMIT',
  banned: 'RATE_LIMIT',
  'too-costly': 'RATE_LIMIT',
  'sign-in': 'UNAUTHORIZED',
  'store-down': 'UNAVAILABLE',
  'store-busy': 'UNAVAILABLE',
  maintenance: 'UNAVAILABLE',
  overloaded: 'UNAVAILABLE',
  'list-unavailable': 'UNAVAILABLE',
  'identify-failed': 'UNAVAILABLE',
  'rule-failed': 'INTERNAL_ERROR',
  'bad-path': 'BAD_INPUT',
  'path-too-long': 'BAD_INPUT',
}

export const CLIENT_LEFT = { code: 'CLIENT_LEFT', status: 499, message: 'The client has left.' }

export function withWait(failure: ActionFailure, retryAfterMs: number | undefined): ActionFailure {
  return Number.isFinite(retryAfterMs) ? { ...failure, retryAfterMs } : failure
}

export function failureOfRefusal(refusal: EarlyResponse): ActionFailure {
  // An action cannot be redirected, so a refusal that would have been one gets the status that it stands for.
  const status =
    refusal.standsFor ?? (refusal.status >= 400 ? refusal.status : refusal.reason === 'sign-in' ? 401 : 403)
  const code =
    status === 503 && refusal.reason === 'rule-failed'
      ? 'UNAVAILABLE'
      : (CODES[refusal.reason] ?? 'FORBIDDEN')
  const { inProgress, retryAfterMs = Infinity } = refusal
  const waitMs = inProgress ? Math.min(retryAfterMs, RETRY_IN_PROGRESS_MS) : retryAfterMs
  return withWait({ code, status, message: messageOf(refusal) }, waitMs)
}
