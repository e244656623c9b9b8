import type { Description } from '../description.ts'
import { anyOf, field, object, ref } from '../json-schema.ts'
import { fleet } from './index.ts'

export const description: Description = {
  feature: fleet,
  schema: {
    policy: {
      fleet: field(
        'Makes the gates on one shared store act as one: they share overrides, range bans, maintenance and their traffic.',
        anyOf(
          ref('flag'),
          object({ name: field("This server's name in the list of servers.", ref('text')) }),
        ),
      ),
    },
  },
  explain: {
    stage: (name) => [
      name === fleet.name && 'overrides, range bans and the maintenance switch come from the store',
    ],
  },
  replay: {
    policy: ({ source }) => [
      source.fleet && {
        part: 'fleet',
        needs: 'the live overrides, bans and maintenance switch',
        instead: 'they are not applied',
      },
    ],
  },
}
