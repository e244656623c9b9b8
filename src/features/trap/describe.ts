import type { Description } from '../description.ts'
import { anyOf, choice, field, ref } from '../json-schema.ts'
import { traps } from './index.ts'

export const description: Description = {
  feature: traps,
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
    rule: ({ banMs, source }) => [banMs && `trap: bans from the site for ${source.ban}`],
    answer: ({ reason, rule }) =>
      reason === 'trap'
        ? ['the rule is a trap; this request is refused, and starts no ban']
        : reason === 'banned' &&
          rule?.banMs !== undefined && ['the rule is a trap, which bans the address from the whole site'],
  },
  replay: 'nothing',
}
