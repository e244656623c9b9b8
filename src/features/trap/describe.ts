import { FOREVER } from '../../base/duration.ts'
import type { RequestContext } from '../../core/context.ts'
import type { CompiledRule } from '../../core/types.ts'
import { type Description, needsHeader } from '../description.ts'
import { anyOf, choice, field, ref } from '../json-schema.ts'
import { siteBans, traps } from './index.ts'
import { isMadeByAnotherSite } from './other-site.ts'

function lengthOf({ banMs, source: { ban } }: CompiledRule): string {
  return banMs === FOREVER ? 'for good' : `for ${ban}${typeof ban === 'number' ? ' ms' : ''}`
}

function whyNoBan(context: RequestContext): string {
  if (context.view.prefetch) return 'the request is a prefetch'
  return isMadeByAnotherSite(context) ? "another site's page made the request" : 'the store does not answer'
}

export const description: Description = {
  feature: siteBans,
  schema: {
    rule: {
      ban: field(
        'Makes the rule a trap: its first request bans the address from the whole site for this long.',
        anyOf(ref('duration'), { const: 'forever' }),
      ),
    },
    limit: {
      banScope: field(
        "What a ban covers: this limit's routes (the default), or the whole site.",
        choice('limit', 'site'),
      ),
    },
  },
  explain: {
    rule: (rule) => [rule.banMs && `trap: bans from the whole site ${lengthOf(rule)}`],
    charge: ({ limit, answer }) => [
      limit.banFacts &&
        (answer.banStarted
          ? `${limit.name} bans the IP address from the whole site for this request`
          : `${limit.name} bans from the whole site once it is exceeded`),
    ],
    answer({ reason, rule, retryAfterMs }, context) {
      if (!rule?.banMs || !context.stage.startsWith(traps.name)) return false
      if (reason === 'trap') return [`the rule is a trap, but ${whyNoBan(context)}, so no ban starts`]
      const isNew = retryAfterMs === (rule.banMs === FOREVER ? Infinity : rule.banMs)
      return [
        isNew
          ? `the rule is a trap, which bans the IP address from the whole site ${lengthOf(rule)}`
          : 'the rule is a trap, and the IP address is already banned from the whole site',
      ]
    },
  },
  replay: {
    rule: ({ banMs }, part) => [
      banMs && {
        part,
        ...needsHeader('sec-fetch-site'),
        isMet: ({ marksTraps }) => marksTraps,
        instead: "even a request made by another site's page starts a ban",
      },
    ],
  },
}
