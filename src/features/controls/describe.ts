import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Description } from '../description.ts'
import { type Control, EVERY_KEY, WHOLE_SITE } from './control.ts'
import { overrides } from './index.ts'
import { describeOrigin, describeOverride } from './wording.ts'

/** The key's own override, and the one for every key where that sets what the first leaves open. */
function overridesBehind({ override }: Charge, { policy: { controls } }: RequestContext): Control[] {
  if (!override) return []
  const own = controls.tables.get('override', override.limit, override.key) ?? override
  const general = controls.tables.get('override', override.limit, EVERY_KEY)
  return general && (own.size !== override.size || own.mode !== override.mode) ? [own, general] : [own]
}

export const description: Description = {
  feature: overrides,
  schema: {},
  explain: {
    charge: (charge, context) =>
      overridesBehind(charge, context).flatMap((each) => [describeOverride(each), describeOrigin(each)]),
    answer({ reason, control }, { address, client, charges, policy: { controls, clock } }) {
      if (control?.kind === 'range') {
        const routes = control.limit === WHOLE_SITE ? 'every route' : `the routes of ${control.limit}`
        return [`${address} is in ${control.key}, which is banned from ${routes}`, describeOrigin(control)]
      }
      if (reason !== 'banned' || !client || !(control || charges.bannedMs > 0)) return false
      const listed = control ?? controls.running('address', WHOLE_SITE, client, clock)
      // A server lists a ban that it finds in the store too, and knows nothing of its origin.
      const isKnown = listed && (listed.actor || listed.reason)
      return isKnown ? [`${client} is banned from every route`, describeOrigin(listed)] : false
    },
  },
  replay: 'nothing',
}
