import { readClock } from '../../base/clock.ts'
import { FieldError, HeadgateError, wrongValue } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { CompiledPolicy, NamedLimit, RuleContext, User } from '../../core/types.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import type { Sizing } from '../../limits/meter.ts'
import {
  type PeriodUsage,
  periodUsageOf,
  readTotals,
  readUsage,
  sizeOf,
} from '../../limits/settling/usage.ts'
import type { Total } from '../../limits/store.ts'
import { isUser } from '../access/user.ts'
import { overridden, overrideFor } from '../controls/apply-override.ts'
import { computeSizings } from '../rate-limit/functions.ts'
import { keyNamed } from '../rate-limit/key-names.ts'

/** What a key has used of one window of a named limit. */
export interface LimitUsage {
  name: string
  /** `Infinity` for an unlimited plan. Absent where the size is computed, no `user` was given and no history holds it. */
  limit: number | undefined
  used: number
  remaining: number | undefined
  resetMs: number
}

export interface UsageScope<AppUser extends User = User> {
  /** One named limit, in place of them all. */
  limit?: string
  /** Whose tier and computed sizes apply. Default: the size that `history` last saw, else that of no tier. */
  user?: AppUser | null
  /** The tier alone, where no size is computed. */
  tier?: string
}

/** There is no request, so a size's function gets an empty one. */
function contextFor(user: User): RuleContext {
  const request = new Request('http://localhost/')
  const nothing = { raw: undefined, client: undefined, locale: undefined, input: undefined }
  return { request, headers: request.headers, path: '', params: {}, user, ...nothing }
}

/** The kept periods of a stored key, newest first. */
export function totalsOf(
  policy: CompiledPolicy,
  { name, store, budget }: NamedLimit,
  key: string,
): Promise<Total[]> {
  if (!budget.historyMeter)
    throw new HeadgateError('NO_HISTORY', `Limit "${name}" keeps no history. Give it history: 400d.`)
  return readTotals(store, budget, key, budget.historyMeter, readClock(policy.clock))
}

/**
 * One entry for each window of the limit. `key` is as the store has it. Unless it `assumesNoTier`, a size that depends
 * on a tier is absent as a computed one is.
 */
export async function usageOf(
  policy: CompiledPolicy,
  limit: NamedLimit,
  key: string,
  user?: User | null,
  { assumesNoTier = true, tier = user?.tier }: { assumesNoTier?: boolean; tier?: string | null } = {},
): Promise<LimitUsage[]> {
  const { name, store, budget, sizes, tiered } = limit
  const computed = user && (await computeSizings(limit, contextFor(user), policy.functionTimeout))
  const sizings: Sizing[] = computed || budget.meters.map(() => ({}))
  const isComputed = (index: number): boolean =>
    (tiered && !assumesNoTier) ||
    sizes.some((size) => size.name !== 'anchor' && (size.window ?? index) === index)
  const kept = budget.meters.indexOf(budget.historyMeter as Meter)
  if (!user && !tier && kept >= 0 && (tiered || isComputed(kept))) {
    const [latest] = await totalsOf(policy, limit, key)
    if (latest) sizings[kept].limit = sizeOf(latest.size)
  }
  const own = budget.sized(sizings, (tiered && tier) || undefined)
  const override = overrideFor(policy, name, key)
  const meters = override ? overridden(override, budget, own, sizings) : own
  const windows = await readUsage(store, budget, key, meters, readClock(policy.clock))
  return windows.map((each, index) =>
    user || !isComputed(index) || meters[index] !== own[index] || sizings[index].limit !== undefined
      ? { name, ...each }
      : { name, ...each, limit: undefined, remaining: undefined },
  )
}

export async function usage(policy: CompiledPolicy, key: string, scope: UsageScope): Promise<LimitUsage[]> {
  const { limit, user, tier } = readObject(scope, [], ['limit', 'user', 'tier'])
  if (user && !isUser(user)) wrongValue(['user'], user, 'a user with an id, as identify returns')
  const limits =
    limit === undefined ? [...policy.limits.byName.values()] : [policy.limits.named(limit, ['limit'])]
  return (
    await Promise.all(
      limits.map((each) => usageOf(policy, each, keyNamed(policy, key, each), user, { tier })),
    )
  ).flat()
}

/** The limit of that name, or else the only one that keeps a history. */
export function limitWithHistory({ limits }: CompiledPolicy, name: string | undefined): NamedLimit {
  if (name !== undefined) return limits.named(name, ['limit'])
  const keeping = [...limits.byName.values()].filter(({ budget }) => budget.historyMeter)
  if (keeping.length === 1) return keeping[0]
  if (keeping.length === 0)
    throw new HeadgateError('NO_HISTORY', 'No limit keeps a history. Give one history: 400d.')
  throw new FieldError(
    'INVALID_OPTION',
    ['limit'],
    `must name one of ${keeping.map((each) => each.name).join(', ')}.`,
  )
}

export async function history(
  policy: CompiledPolicy,
  key: string,
  scope: { limit?: string },
): Promise<PeriodUsage[]> {
  const limit = limitWithHistory(policy, readObject(scope, [], ['limit']).limit)
  return (await totalsOf(policy, limit, keyNamed(policy, key, limit))).map(periodUsageOf)
}
