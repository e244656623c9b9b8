import type { Feature } from '../../core/feature.ts'
import { SURE } from '../../core/matching/path-index.ts'
import { cite, coverageOf } from '../../core/policy/coverage.ts'
import { contradiction } from '../../core/policy/rule.ts'
import { readFlag } from '../../core/policy/values.ts'
import type { Rule } from '../../core/types.ts'
import { asks, requiresUser } from '../access/requirement.ts'

declare module '../../core/types.ts' {
  interface RuleEffects {
    /** Lets the request pass untouched by every other rule. */
    skip?: boolean
  }
  interface CompiledRule {
    readonly skip: boolean
  }
}

export const skip: Feature = {
  name: 'skip',
  ruleFields: ['skip'],
  readRule(source, { at, policy }) {
    const isOther = (field: string): boolean => field !== 'skip' && source[field as keyof Rule] !== undefined
    const hidden = source.skip && policy.features.effectFields.find(isOther)
    if (hidden) contradiction(at('skip'), `would hide the rule's ${hidden}.`)
    return { skip: readFlag(source.skip, at('skip')) ?? false }
  },
  lint(_, warn, scopes) {
    const skips = coverageOf(scopes, (rule) => rule.skip)
    for (const scope of scopes) {
      const { rule, samples, pattern } = scope
      const [skipping] = skips(samples, scope)
      if (!skipping) continue
      const problem = `never applies to ${pattern.source}, since ${cite(skipping)} skips it. Narrow the skip.`
      if (requiresUser(rule) || asks(rule, 'guest', 'function'))
        contradiction([...rule.field, 'require'], problem)
      for (const field of ['limit', 'ban', 'allow', 'deny', 'bots', 'maintenance'] as const)
        if (rule.source[field] !== undefined) warn('HIDDEN_BY_SKIP', [...rule.field, field], problem)
    }
  },
  isUsed: (_, rules) => rules.some((rule) => rule.skip),
  run({ matches, pipeline }) {
    const skippedBy = matches.find(({ rule, certainty }) => rule.skip && certainty === SURE)?.rule
    // What a handler asks for itself still holds on a path that the policy skips.
    return skippedBy && (pipeline.match ? { routeOnly: true } : { finished: true, skippedBy })
  },
}
