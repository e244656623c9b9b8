import { messageOf } from '../../core/reply.ts'
import { describeOrigin } from '../controls/wording.ts'
import type { Description } from '../description.ts'
import { leftOut } from '../description.ts'
import { anyOf, field, object, oneOrMany, ref } from '../json-schema.ts'
import { type MaintenanceOptions, maintenance } from './index.ts'

const SWITCH = 'the state of its switch'

const isAsked = (given: boolean | MaintenanceOptions | undefined): boolean =>
  typeof given === 'object' && typeof given.enabled === 'function'

export const description: Description = {
  feature: maintenance,
  schema: {
    policy: { maintenance: field('Answers 503 with Retry-After.', ref('maintenance')) },
    rule: { maintenance: field("Answers 503 with Retry-After on this rule's routes.", ref('maintenance')) },
    definitions: {
      maintenance: anyOf(
        ref('flag'),
        object({
          enabled: field('Default true.', ref('flag')),
          retryAfter: field('Default 5m.', ref('duration')),
          message: field('Replaces the usual sentence.', ref('text')),
          except: field('Paths that stay open.', oneOrMany(ref('path'))),
          allow: field('Addresses and CIDRs that still get in.', ref('addresses')),
          redirect: field(
            'Where to send a browser that opens a page. That path stays open.',
            ref('destination'),
          ),
        }),
      ),
    },
  },
  explain: {
    rule({ maintenance: settings, source: { maintenance: given } }) {
      const enabled = typeof given === 'object' ? given.enabled : given
      const state =
        typeof enabled === 'function' ? ' while its function says so' : enabled === false ? ' (off)' : ''
      return [settings && `maintenance${state}`]
    },
    answer(response) {
      const { reason, control, location } = response
      if (reason !== 'maintenance') return false
      const sent = location && `a browser is sent to ${location}, and other clients get 503`
      return control
        ? [
            'the maintenance switch is on',
            describeOrigin(control),
            sent ?? `visitors read: ${messageOf(response)}`,
          ]
        : [sent ?? messageOf(response)]
    },
  },
  replay: {
    policy: ({ source }) => [isAsked(source.maintenance) && leftOut('maintenance', SWITCH)],
    rule: ({ source, field: at }, part) => [
      isAsked(source.maintenance) && {
        part,
        needs: SWITCH,
        instead: 'its maintenance is left out',
        change: [at, { maintenance: undefined }],
      },
    ],
  },
}
