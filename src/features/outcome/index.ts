import { FieldError } from '../../base/errors.ts'
import type { Feature } from '../../core/feature.ts'
import { isLease } from '../../limits/claim-parts.ts'
import { requireSettling } from '../../limits/settling/usage.ts'
import { distinctNote } from './distinct.ts'
import { OutcomeObserver } from './observer.ts'
import type { CostSource, Count, CountOptions, ResponseFunction, SettleOption } from './options.ts'
import { readCostSource, readCount } from './options.ts'

declare module '../../core/types.ts' {
  interface LimitFields<AppUser extends User = User> {
    /** Charges only the requests whose response matches, such as `{ status: [401, 403] }`. */
    count?: CountOptions<AppUser> | ResponseFunction<boolean, AppUser>
    /** Where the true cost comes from. `cost` is then an estimate. */
    settle?: SettleOption<AppUser>
  }
  interface NamedLimit {
    readonly count?: Count | undefined
    readonly costSource?: CostSource | undefined
  }
}

export const outcomes: Feature = {
  name: 'outcomes',
  limitFields: ['count', 'settle'],
  writesLater: true,
  readLimit(options, { field, store, budget, holdsLeases }) {
    if (options.count === undefined && options.settle === undefined) return {}
    const costSource =
      options.settle === undefined ? undefined : readCostSource(options.settle, [...field, 'settle'])
    const count =
      options.count === undefined ? undefined : readCount(options.count, [...field, 'count'], !!costSource)
    const path = [...field, count ? 'count' : 'settle']
    const deferred = count?.hold === false
    if (budget.meters.every(isLease))
      throw new FieldError('INVALID_OPTION', path, 'has no meaning for a concurrency limit.')
    if (deferred && (holdsLeases || budget.hasQueue))
      throw new FieldError(
        'INVALID_OPTION',
        path,
        'needs hold: true beside a concurrency limit or a leaky bucket.',
      )
    requireSettling(store, path)
    return {
      count,
      costSource,
      followsResponse: true,
      terms: deferred ? { deferred } : undefined,
      resetTerms: count?.distinct ? { note: distinctNote({ budget, meters: budget.meters }, '') } : undefined,
      budget: costSource ? { ...budget, durable: true } : budget,
    }
  },
  isUsed: (policy, rules) =>
    policy.limitsOn && rules.some(({ limits }) => limits.some(({ followsResponse }) => followsResponse)),
  onTake(context, charges, taken) {
    const following = taken ? charges.filter(({ limit }) => limit.followsResponse) : []
    if (following.length === 0) return
    context.charges.observer ??= new OutcomeObserver(context)
    ;(context.charges.observer as OutcomeObserver).charges.push(...following)
  },
}
