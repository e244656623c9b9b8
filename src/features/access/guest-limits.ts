import type { Feature } from '../../core/feature.ts'
import type { NamedLimit } from '../../core/types.ts'
import { wantedLimits } from '../rate-limit/claims.ts'
import { checkAccess, identifyFailed } from './check.ts'

/** A guest's size is 0 where it comes from a field of the user. */
function refusesGuests({ sizes, shadow, onMissingKey }: NamedLimit): boolean {
  return (
    !shadow && onMissingKey !== 'allow' && sizes.some(({ name, userField }) => name === 'limit' && userField)
  )
}

/** Tells a guest to sign in, or that `identify` is down, where the limits would only say that their quota is 0. */
export const accessBeforeQuota: Feature = {
  // It is part of that stage.
  name: 'limits by user',
  isUsed: (policy, rules) => policy.limitsOn && rules.some(({ limits }) => limits.some(refusesGuests)),
  run(context) {
    const charge = !context.user && wantedLimits(context, true).find(({ limit }) => refusesGuests(limit))
    if (!charge) return
    return context.identity?.failed ? identifyFailed(charge.match.rule) : checkAccess(context)
  },
}
