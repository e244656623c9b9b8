import type { Feature } from '../../core/feature.ts'
import type { NamedLimit } from '../../core/types.ts'
import { wantedLimits } from '../rate-limit/claims.ts'
import { checkAccess, identifyFailed } from './check.ts'

/** Whether a limit is a customer's allowance, of which a request that has no user should take nothing. */
export function isAllowance({ by, sizes, budget, count, shadow, onMissingKey }: NamedLimit): boolean {
  if (shadow || count || onMissingKey === 'allow') return false
  if (sizes.some(({ name, userField }) => name === 'limit' && userField)) return true
  return by.some(({ kind }) => kind === 'field' || (kind === 'user' && budget.durable))
}

/** Tells a guest to sign in, or that `identify` is down, before a quota is charged to their address or refuses them. */
export const accessBeforeQuota: Feature = {
  // It is part of that stage.
  name: 'limits by user',
  isUsed: (policy, rules) => policy.limitsOn && rules.some(({ limits }) => limits.some(isAllowance)),
  run(context) {
    const charge = !context.user && wantedLimits(context, true).find(({ limit }) => isAllowance(limit))
    if (!charge) return
    return context.identity?.failed ? identifyFailed(charge.match.rule) : checkAccess(context)
  },
}
