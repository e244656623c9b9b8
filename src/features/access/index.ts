import { readChoice } from '../../base/fields.ts'
import type { Feature } from '../../core/feature.ts'
import type { Destination } from '../../core/policy/destination.ts'
import { readDestination } from '../../core/policy/destination.ts'
import { contradiction } from '../../core/policy/rule.ts'
import { readMatching, readSome } from '../../core/policy/values.ts'
import type { OneOrMany } from '../../core/types.ts'
import { checkAccess } from './check.ts'
import { lintAccess } from './lint.ts'
import type { CompiledRequirement, Requirement } from './requirement.ts'
import { readRequirement } from './requirement.ts'

export { accessBeforeQuota } from './guest-limits.ts'
export { identify } from './identify.ts'

declare module '../../core/types.ts' {
  interface Policy {
    /** `'all'` requires a user wherever no rule says `public` or `guest`. */
    protect?: 'all' | 'listed'
    signIn?: string
    /** The query parameter that holds the return address on the sign-in page. Default `next`; `false` for none. */
    returnParam?: string | false
    /** Where a signed-in user goes from a guest-only page that names no return address. Default `/`. */
    home?: string
  }
  interface RouteOptions<AppUser extends User = User, PathParams = Params> {
    require?: OneOrMany<Requirement<AppUser, PathParams>>
    /** Where to send a user who does not meet `require`, in place of a 403. Beside `'user'` alone: the sign-in page. */
    otherwise?: string
  }
  interface CompiledPolicy {
    readonly protectAll: boolean
    readonly signIn: Destination | undefined
    readonly returnParam: string | false
    readonly home: Destination
  }
  interface CompiledRule {
    readonly requirements: readonly CompiledRequirement[]
    readonly otherwise: Destination | undefined
  }
}

export const access: Feature = {
  name: 'access',
  policyFields: ['protect', 'signIn', 'returnParam', 'home'],
  routeFields: ['require', 'otherwise'],
  guardFields: ['require'],
  readPolicy: ({ protect, signIn, returnParam = 'next', home }) => ({
    protectAll: readChoice(protect ?? 'listed', ['protect'], ['all', 'listed']) === 'all',
    signIn: signIn === undefined ? undefined : readDestination(signIn, ['signIn'], []),
    returnParam:
      returnParam !== false &&
      readMatching(returnParam, ['returnParam'], /^[\w.-]{1,64}$/, 'a name such as callbackUrl, or false'),
    home: readDestination(home ?? '/', ['home'], []),
  }),
  readRule({ require, otherwise }, { at, patterns }) {
    if (otherwise && !require) contradiction(at('otherwise'), 'needs a require on the same rule.')
    const requirements = readSome(require, at('require'), readRequirement).flat()
    return {
      requirements,
      otherwise: otherwise === undefined ? undefined : readDestination(otherwise, at('otherwise'), patterns),
      // What a function says cannot be read, so it cannot be sorted by.
      ...(requirements.some(({ kind }) => kind === 'function') && { sortedBy: undefined }),
    }
  },
  lint: lintAccess,
  isUsed: (policy, rules) => policy.protectAll || rules.some(({ requirements }) => requirements.length > 0),
  run: checkAccess,
}
