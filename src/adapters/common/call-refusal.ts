import type { Refusal } from '../../gate/passage.ts'
import { messageOf } from '../../gate/reply.ts'
import type { VerdictReason } from '../../policy/events.ts'

/** What a caller learns of a refused call. It can be sent as JSON. */
export type CallRefusal = {
  reason: VerdictReason
  /** A sentence for a person. */
  message: string
  /** The name of the limit that refused. */
  limit?: string
  /** How long until the same call would pass, unless it never will. */
  retryAfterMs?: number
}

export function callRefusalOf(refusal: Refusal): CallRefusal {
  const { reason, limit, retryAfterMs = Infinity } = refusal
  return {
    reason,
    message: messageOf(refusal),
    ...(limit && { limit: limit.name }),
    ...(retryAfterMs !== Infinity && { retryAfterMs }),
  }
}

/** A call is not redirected, so a refusal that would redirect a page gets the status that it stands for. */
export function callStatusOf({ status, reason }: Refusal): number {
  return status >= 400 ? status : reason === 'sign-in' ? 401 : 403
}
