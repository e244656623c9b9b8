import type { HeaderChange } from '../../core/policy/values.ts'
import type { Description } from '../description.ts'
import { listed } from '../description.ts'
import { anyOf, field, ref } from '../json-schema.ts'
import { ruleHeaders } from './index.ts'

const namesOf = (headers: readonly HeaderChange[]): string[] => headers.map(([name]) => name)

export const description: Description = {
  feature: ruleHeaders,
  schema: {
    rule: {
      requestHeaders: field(
        'Headers to set on the request that the app gets; null removes one, and { from } computes one.',
        {
          type: 'object',
          additionalProperties: anyOf(ref('headerValue'), { type: 'null' }, ref('headerSource')),
        },
      ),
      responseHeaders: field("Headers to set on the app's response.", {
        type: 'object',
        additionalProperties: ref('headerValue'),
      }),
    },
  },
  explain: {
    rule: (rule) => [
      listed('request header', namesOf(rule.requestHeaders)),
      listed('response header', namesOf(rule.responseHeaders)),
    ],
  },
  replay: 'nothing',
}
