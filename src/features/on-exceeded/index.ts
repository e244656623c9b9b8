import { FieldError } from '../../base/errors.ts'
import type { RequestFacts } from '../../core/events.ts'
import type { Feature } from '../../core/feature.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import { askStores } from './ask.ts'
import { withChallenger } from './challenge/load.ts'
import { readChallenge } from './challenge/options.ts'
import { SOLUTION_HEADER } from './challenge/protocol.ts'
import { readOnExceeded } from './options.ts'

// These keep the files, and the fields that they add to a policy, in the package's declarations.
export type { ChallengeOptions } from './challenge/options.ts'
export type { DelayOptions } from './options.ts'

declare module '../../core/types.ts' {
  interface FeatureReasons {
    challenge: true
    'challenge-failed': true
    'challenge-solved': true
  }
  interface FeatureEvents {
    /** `'would-delay'` comes from a limit in shadow mode. */
    delayed: RequestFacts & { type: 'delayed' | 'would-delay'; limit: string; key: string; delayMs: number }
    /** A solution has earned a pass. */
    solved: RequestFacts & { type: 'challenge-solved' }
  }
}

export const solutions: Feature = {
  name: 'challenge solutions',
  policyFields: ['challenge'],
  readPolicy: (source) => ({ challenge: readChallenge(source.challenge, ['challenge']) }),
  isUsed: (policy) => policy.limitsOn && policy.challenge !== undefined,
  run(context) {
    const { view } = context
    const solution = view.method === 'GET' ? view.header(SOLUTION_HEADER) : undefined
    // The server's call to itself may carry its visitor's headers.
    if (solution === undefined || view.uncounted) return undefined
    return withChallenger(context, (challenger) => challenger.redeem(context, solution))
  },
}

function requireSecret(limits: readonly NamedLimit[], { challenge }: CompiledPolicy): void {
  const limit = limits.find(({ challenges }) => challenges)
  if (!limit || challenge) return
  const fix = 'Add challenge: { secret } at the top of the policy, with 32 or more random bytes.'
  throw new FieldError('INVALID_OPTION', [...limit.field, 'onExceeded'], `needs a secret. ${fix}`)
}

export const onExceeded: Feature = {
  name: 'past the limit',
  limitFields: ['onExceeded'],
  readLimit: readOnExceeded,
  checkRule: ({ limits }, policy) => requireSecret(limits, policy),
  lint: (policy) => requireSecret([...policy.limits.byName.values()], policy),
  isUsed: (policy, rules) =>
    policy.limitsOn &&
    rules.some(({ limits }) => limits.some(({ challenges, delay }) => challenges || delay)),
  askStores,
}
