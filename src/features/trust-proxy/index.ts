import type { RequestContext } from '../../core/context.ts'
import type { Feature } from '../../core/feature.ts'
import type { CompiledPolicy } from '../../core/types.ts'
import { MISSES_BEFORE_WARNING } from '../rate-limit/key-warnings.ts'
import { warnOfMismatch } from './mismatch.ts'

const countryMisses = new WeakMap<CompiledPolicy, number>()

/** For a policy with rules by country: warns when the proxy never names one. */
function warnOfNoCountry({ policy, reporter, country, usesPolicyRules }: RequestContext): undefined {
  if (!usesPolicyRules) return
  const misses = country ? Number.NEGATIVE_INFINITY : (countryMisses.get(policy) ?? 0) + 1
  countryMisses.set(policy, misses)
  if (misses !== MISSES_BEFORE_WARNING) return
  const problem = `None of ${MISSES_BEFORE_WARNING} requests named a country, so no rule by country has applied.`
  reporter.warn(
    'NO_COUNTRY_SOURCE',
    `${problem} Have the trusted proxy send the ${policy.trust?.country} header.`,
  )
}

/** Warns of requests that do not fit `trustProxy`. */
export const trustProxy: Feature = {
  name: 'request',
  isUsed: ({ trust }) => trust !== undefined,
  run(context): undefined {
    // A health check comes straight from the load balancer, with no forwarding header.
    if (context.trustMismatch && !context.matches.some(({ rule }) => rule.skip))
      warnOfMismatch(context.reporter, context.policy.trust, context)
  },
}

export const countrySource: Feature = {
  name: 'request',
  isUsed: (_, rules) => rules.some(({ source }) => source.country !== undefined),
  run: warnOfNoCountry,
}
