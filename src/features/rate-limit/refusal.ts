import type { Awaitable } from '../../base/awaitable.ts'
import { andThen, attempt, whenReady } from '../../base/awaitable.ts'
import type { Charge } from '../../core/charges.ts'
import type { EarlyResponse, Reply, RequestContext } from '../../core/context.ts'
import { isResponse, replyOfResponse } from '../../core/reply.ts'
import { factsOf } from '../../core/reporter.ts'
import { ruleContextOf } from '../../core/rule-context.ts'
import { withTimeout } from '../../core/timeout.ts'
import { isLease } from '../../limits/claim-parts.ts'
import type { Reason } from '../../limits/decision.ts'
import { isUncounted, RETRY_UNCOUNTED_MS } from '../../limits/decision.ts'
import { toLanding } from '../redirects/landing.ts'
import type { RefusalFunction } from './options.ts'

const QUOTA_EXCEEDED = 'https://iana.org/assignments/http-problem-types#quota-exceeded'

const SUMMARIES: Partial<Record<Reason, string>> = {
  limit: 'You have sent too many requests.',
  banned: 'Your requests are blocked.',
  'too-costly': 'This request is larger than your limit allows.',
  'store-down': 'Requests cannot be counted at the moment.',
  'store-busy': 'Too many requests are waiting to be counted.',
}

const IN_PROGRESS = {
  inProgress: true,
  summary: 'Too many requests are in progress. Try again when one has finished.',
}

/** Whether the wait comes from a `concurrency` limit. It is then over when another request ends, at no known time. */
export function waitsForOthers({
  limit,
  claim,
  answer,
  decision: { reason, retryAfterMs },
}: Charge): boolean {
  if (!limit.holdsLeases || reason !== 'limit' || retryAfterMs === Infinity) return false
  return answer.readings.some(
    (each, index) => each.retryAfterMs === retryAfterMs && isLease(claim.meters[index]),
  )
}

/** A shadow limit is reported only where it would have made the difference. */
export function reportBansAndShadows(
  context: RequestContext,
  charges: readonly Charge[],
  refused: boolean,
): void {
  for (const { limit, match, claim, answer, decision, offer } of charges) {
    if (limit.shadow ? decision.allowed || refused : !answer.banStarted) continue
    const facts = { ...factsOf(context, match.rule), limit: limit.name, key: claim.key }
    const { retryAfterMs } = decision
    const reason = offer?.reason ?? decision.reason
    context.reporter.emit(
      limit.shadow
        ? { type: 'would-refuse', ...facts, reason, status: 429, retryAfterMs }
        : { type: 'ban', ...facts, durationMs: answer.bannedMs, ...limit.banFacts },
    )
  }
}

const customReplyOf = (result: unknown): Awaitable<Reply | undefined> =>
  isResponse(result) ? replyOfResponse(result) : undefined

/** The usual refusal stands if the function fails. */
function refuseByFunction(
  context: RequestContext,
  charge: Charge,
  refusal: EarlyResponse,
  make: RefusalFunction,
): Awaitable<EarlyResponse> {
  const { limit, match, decision } = charge
  return attempt(
    () => {
      const pending = whenReady(
        make(ruleContextOf(context, match, { limit: limit.name, decision })),
        customReplyOf,
      )
      return andThen(
        withTimeout(pending, context.policy.functionTimeout, limit.field, 'refusal'),
        (custom) => (custom ? { ...refusal, status: custom.status, custom } : refusal),
      )
    },
    (error) =>
      context.reportFailure(match.rule, `the refusal function of limit "${limit.name}"`, error) ?? refusal,
  )
}

/** Refuses in the name of the limit that keeps the client waiting longest, or of a ban that outlasts them all. */
export function refuseByLimit(context: RequestContext, charges: readonly Charge[]): Awaitable<EarlyResponse> {
  const { bannedMs } = context.charges
  let worst: Charge | undefined
  for (const charge of charges) {
    if (!charge.limit.shadow && charge.decision.retryAfterMs > (worst?.decision.retryAfterMs ?? 0))
      worst = charge
  }
  if (bannedMs > 0) {
    const retryAfterMs = Math.max(bannedMs, worst?.decision.retryAfterMs ?? 0)
    return { reason: 'banned', status: 429, key: context.client, retryAfterMs, summary: SUMMARIES.banned }
  }
  // Nothing but a full queue refuses a look for bans that found none.
  if (!worst)
    return {
      reason: 'store-busy',
      status: 503,
      retryAfterMs: RETRY_UNCOUNTED_MS,
      summary: SUMMARIES['store-busy'],
    }
  const {
    limit,
    match: { rule },
    claim: { key },
    decision: { reason, retryAfterMs },
  } = worst
  const summary =
    reason === 'limit' && limit.budget.durable ? 'You have used your allowance.' : SUMMARIES[reason]
  if (isUncounted(reason)) return { reason, status: 503, rule, limit, key, retryAfterMs, summary }
  const violated = charges.filter((each) => !each.limit.shadow && !each.decision.allowed)
  const problem = { type: QUOTA_EXCEEDED, 'violated-policies': violated.map((each) => each.limit.name) }
  const refusal: EarlyResponse = { reason, status: 429, rule, limit, key, retryAfterMs, summary, problem }
  if (waitsForOthers(worst)) Object.assign(refusal, IN_PROGRESS)
  if (worst.offer) return worst.offer.answer(context, refusal)
  if (typeof limit.refusal === 'function') return refuseByFunction(context, worst, refusal, limit.refusal)
  if (!limit.refusal) return refusal
  const { status = 429, message, headers, body } = limit.refusal
  const own = body === undefined ? { headers } : { custom: { status, headers, body } }
  return toLanding(context, { ...refusal, status, message, ...own }, limit.landing)
}
