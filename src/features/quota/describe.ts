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
    rule: ({ limits }) => limits.map(({ name, thresholds }) => thresholds && `${name} warns as it fills`),
  },
  replay: 'nothing',
}
