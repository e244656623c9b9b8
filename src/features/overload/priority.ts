import { type Awaitable, andThen, attempt } from '../../base/awaitable.ts'
import { type FieldPath, wrongValue } from '../../base/errors.ts'
import { readChoice, readObject } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import { SURE } from '../../core/matching/path-index.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { ruleContextOf } from '../../core/rule-context.ts'
import { withTimeout } from '../../core/timeout.ts'
import type { Computed, Params, User } from '../../core/types.ts'

/** In the order in which they are shed. */
export const PRIORITIES = ['low', 'normal', 'critical'] as const
export type Priority = (typeof PRIORITIES)[number]
/** A priority's place in `PRIORITIES`. */
export type Rank = 0 | 1 | 2
export const NORMAL: Rank = 1
export const CRITICAL: Rank = 2

export type PriorityOption<AppUser extends User = User, PathParams = Params> =
  | Priority
  | { tiers: Readonly<Record<string, Priority>>; otherwise?: Priority }
  | Computed<Priority | undefined, AppUser, PathParams>

export type CompiledPriority = Rank | Computed<unknown>

export const rankOf = (value: unknown, path: FieldPath): Rank =>
  PRIORITIES.indexOf(readChoice(value, path, PRIORITIES)) as Rank

export function readPriority(
  value: PriorityOption | undefined,
  path: FieldPath,
): CompiledPriority | undefined {
  if (value === undefined || typeof value === 'function') return value
  if (typeof value !== 'object') return rankOf(value, path)
  const { tiers, otherwise } = readObject(value, path, ['tiers', 'otherwise'])
  if (!tiers) wrongValue([...path, 'tiers'], tiers, 'a priority for each tier, such as { pro: critical }')
  const byTier = new Map(Object.entries(readObject(tiers, [...path, 'tiers'])))
  for (const [tier, priority] of byTier) rankOf(priority, [...path, 'tiers', tier])
  if (otherwise !== undefined) rankOf(otherwise, [...path, 'otherwise'])
  return ({ user }) => byTier.get(user?.tier as string) ?? otherwise
}

/** The most specific rule that gives a priority. An ambiguous path may lower a request's priority, but not raise it. */
export function priorityMatch({ matches }: RequestContext): Match | undefined {
  for (let at = matches.length - 1; at >= 0; at--) {
    const { rule, certainty } = matches[at]
    if (rule.priority === 0 || (rule.priority !== undefined && certainty === SURE)) return matches[at]
  }
}

/** A function that fails is reported, and leaves the request at `normal`. */
export function rankFor(context: RequestContext, match: Match | undefined): Awaitable<Rank> {
  const priority = match?.rule.priority ?? NORMAL
  if (!match || typeof priority === 'number') return priority as Rank
  const { rule } = match
  return attempt(
    () =>
      andThen(
        withTimeout(
          priority(ruleContextOf(context, match)),
          context.policy.functionTimeout,
          rule.field,
          'priority',
        ),
        (value) => rankOf(value ?? 'normal', [...rule.field, 'priority()']),
      ),
    (error) => context.reportFailure(rule, 'priority', error) ?? NORMAL,
  )
}
