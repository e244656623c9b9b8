// With only --store, a command knows neither the servers' limits nor whether they have `fleet`.
import type { Order } from '../../operator/types.ts'
import { printNotes } from '../table.ts'
import { ASK_SERVER } from '../with-stores.ts'
import { UsageError } from '../wrong-call.ts'
import { type Operations, withNotes } from './operations.ts'

/** Bans are kept by a limit's name, so this stands for the one that `serve --limit` runs. Nobody has spent it. */
export const STAND_IN_LIMIT = '1000000000/1m'

const NEEDS_FLEET = 'Only servers with fleet: true follow this, which cannot be checked without their policy.'
const OTHER_BANS = 'Without a policy, only bans on every route and those of the limit "default" are seen.'

const UNKNOWN_LIMITS = "Only the servers' policy tells which limits there are, and how they name a key."

function needsPolicy(problem: string): UsageError {
  return new UsageError(`${problem} Name it with --policy FILE, or ${ASK_SERVER}.`, 'POLICY_REQUIRED')
}

function doubtsAbout(order: Order): string[] {
  if (order.action === 'maintenance') return [NEEDS_FLEET]
  const { action, client } = order
  const isIpv6 = /^[\da-f]*:[\da-f]*:/i.test(client)
  return [
    ...(action === 'ban' && client.includes('/') && !order.limit ? [NEEDS_FLEET] : []),
    ...(action === 'ban' && order.limit
      ? ['Without a policy, the limit is taken to count by IP address.']
      : []),
    ...(isIpv6 ? ['Without a policy, ipv6Prefix is taken to be 56.'] : []),
    ...(action === 'unban' ? [`${OTHER_BANS} No counts are cleared.`] : []),
  ]
}

export function withoutPolicy(operations: Operations): Operations {
  return {
    ...operations,
    async inspect(query) {
      if (query.limit !== undefined) throw needsPolicy(UNKNOWN_LIMITS)
      const found = await operations.inspect(query)
      const note = `${OTHER_BANS} No use and no override is shown. Name the policy with --policy FILE.`
      return {
        ...found,
        limits: [],
        notes: [note, ...(found.complete ? [] : ['The store did not answer, so something may be missing.'])],
      }
    },
    async order(order, actor) {
      if (order.action === 'reset' || order.action === 'override' || order.action === 'clear-override')
        throw needsPolicy(UNKNOWN_LIMITS)
      if (order.action !== 'maintenance' && order.limit && order.limit !== 'default')
        throw needsPolicy(UNKNOWN_LIMITS)
      return withNotes(await operations.order(order, actor), doubtsAbout(order))
    },
    async bans(search) {
      const rows = await operations.bans(search)
      printNotes([OTHER_BANS])
      return rows
    },
  }
}
