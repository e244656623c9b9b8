import type { Description } from '../description.ts'
import { anyOf, field, oneOrMore, ref } from '../json-schema.ts'
import { thresholds } from './index.ts'

export const description: Description = {
  feature: thresholds,
  schema: {
    limit: {
      warnAt: field(
        'Shares of the longest window, such as [0.8, 1]. Each fires a threshold event once for a key and period.',
        oneOrMore(anyOf({ type: 'number', exclusiveMinimum: 0, maximum: 1 }, ref('variable'))),
      ),
    },
  },
  explain: {
    charge({ limit: { name, thresholds }, decision }) {
      const shares = thresholds?.shares.map((share) => `${Number((100 * share).toFixed(6))}%`)
      // No share of an unlimited plan is ever reached.
      return [
        shares && decision.limit !== Infinity && `${name} has a threshold event at ${shares.join(' and ')}`,
      ]
    },
  },
  replay: 'nothing',
}
