import { type Awaitable, andThen } from '../../base/awaitable.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import { SURE } from '../../core/matching/path-index.ts'
import { factsOf } from '../../core/reporter.ts'
import { rewriteMatch } from '../rewrite/follow.ts'
import { CRITICAL, NORMAL, PRIORITIES, type Priority, priorityMatch, type Rank, rankFor } from './priority.ts'

const OVERLOADED = {
  reason: 'overloaded',
  status: 503,
  retryAfterMs: 2000,
  summary: 'This site is too busy at the moment.',
} as const

/** A request is judged once, by the first check that has the policy's rules. */
function isJudged(context: RequestContext): boolean {
  const { state, view, matches, usesPolicyRules } = context
  if (state.rank !== undefined || !usesPolicyRules || view.uncounted) return false
  if (context.rewritten === undefined && rewriteMatch(context) !== undefined) return false
  return !matches.some(({ rule, certainty }) => rule.isNeverShed && certainty === SURE)
}

/** For a request that is not real: the highest priority that is taken to be shed. */
export function assumedShedding({ extras, policy }: RequestContext): Priority | undefined {
  return extras.shedding ?? policy.overload?.monitor?.shedding
}

function isShed(context: RequestContext, rank: Rank, now: number): boolean {
  const { state, extras, policy } = context
  const monitor = policy.overload?.monitor
  if (!monitor || extras.dryRun) return rank <= PRIORITIES.indexOf(assumedShedding(context) as Priority)
  state.place ??= monitor.placeFor(context, now)
  return monitor.sheds(state.place, rank, now)
}

function refuse(context: RequestContext, rank: Rank): Awaitable<EarlyResponse> {
  const refusal = { ...OVERLOADED, rule: priorityMatch(context)?.rule, priority: PRIORITIES[rank] }
  return andThen(context.charges.refund(), () => refusal)
}

/** Spares the store and `identify` a request that would be shed whoever sent it. */
export function shedEarly(context: RequestContext): Awaitable<EarlyResponse> | undefined {
  if (context.policy.overload?.isShadow || !isJudged(context)) return undefined
  const priority = priorityMatch(context)?.rule.priority ?? NORMAL
  const rank = typeof priority === 'number' ? priority : CRITICAL
  return isShed(context, rank, performance.now()) ? refuse(context, rank) : undefined
}

function judge(rank: Rank, context: RequestContext): Awaitable<EarlyResponse> | undefined {
  const { state, reporter, policy } = context
  const now = performance.now()
  const sheds = isShed(context, rank, now)
  if (sheds && !policy.overload?.isShadow) return refuse(context, rank)
  state.rank = rank
  state.wouldBeShed = sheds
  if (state.place) policy.overload?.monitor?.admit(state.place, rank, now)
  state.stopwatch = state.place
  if (!sheds || !reporter.isHeard) return undefined
  const { reason, status, retryAfterMs } = OVERLOADED
  const facts = factsOf(context, priorityMatch(context)?.rule)
  reporter.emit({
    type: 'would-refuse',
    ...facts,
    reason,
    status,
    retryAfterMs,
    limit: undefined,
    key: undefined,
  })
}

/** The last word before the app, once the user is known and the stores have answered. */
export function shedOrAdmit(context: RequestContext): Awaitable<EarlyResponse | undefined> {
  return isJudged(context) ? andThen(rankFor(context, priorityMatch(context)), judge, context) : undefined
}
