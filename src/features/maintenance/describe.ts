import { messageOf } from '../../core/reply.ts'
import { describeOrigin } from '../controls/wording.ts'
import type { Description } from '../description.ts'
import { leftOut } from '../description.ts'
import { anyOf, field, object, oneOrMany, ref } from '../json-schema.ts'
import { maintenance } from './index.ts'

export const description: Description = {
  feature: maintenance,
  schema: {
    policy: {
      maintenance: field(
        'Answers 503 with Retry-After.',
        anyOf(
          ref('flag'),
          object({
            enabled: field('Default true.', ref('flag')),
            retryAfter: field('Default 5m.', ref('duration')),
            message: field('Replaces the usual sentence.', ref('text')),
            except: field('Paths that stay open.', oneOrMany(ref('path'))),
            allow: field('Addresses and CIDRs that still get in.', ref('addresses')),
          }),
        ),
      ),
    },
  },
  explain: {
    answer(response) {
      const { reason, control } = response
      if (reason !== 'maintenance') return false
      return control
        ? ['the maintenance switch is on', describeOrigin(control), `visitors read: ${messageOf(response)}`]
        : [messageOf(response)]
    },
  },
  replay: {
    policy: ({ source: { maintenance: given } }) => [
      typeof given === 'object' &&
        typeof given.enabled === 'function' &&
        leftOut('maintenance', 'the state of its switch'),
    ],
  },
}
