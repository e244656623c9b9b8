import { readBanDuration } from '../../base/duration.ts'
import type { Outcome } from '../../operator/types.ts'
import type { BanFlags, BansFlags } from '../ban.ts'
import { withOperations } from '../fleet/connect.ts'
import { hasFailed, runOrder } from '../fleet/order.ts'
import { banTable, lengthInWords } from '../fleet/rows.ts'
import { printJson } from '../output.ts'
import { printBlocks } from '../table.ts'
import { readFlagValue } from '../wrong-call.ts'

// Scripts read the first line that `ban` and `unban` print, so it names the client as it was typed.
// A key from standard input is never repeated.

export async function runBan(argument: string, duration: string, flags: BanFlags): Promise<void> {
  const ms = readFlagValue(() => readBanDuration(duration, ['duration']))
  const { limit } = flags
  function reword(outcome: Outcome): Outcome {
    if (argument === '-' || outcome.changes.length === 0) return outcome
    const routes = limit === undefined ? 'every route' : `the routes of ${limit}`
    const length = duration === 'forever' ? duration : `for ${lengthInWords(ms)}`
    // A range that was typed with host bits is banned under another spelling.
    const isRespelled = argument.includes('/') && !outcome.changes[0].startsWith(argument)
    const rest = outcome.changes.slice(isRespelled ? 0 : 1)
    return { ...outcome, changes: [`Banned ${argument} from ${routes} ${length}.`, ...rest] }
  }
  await runOrder({ action: 'ban', client: argument, duration, limit }, flags, {
    reword,
    allowedInScripts: ['shortens-ban', 'every-key'],
  })
}

export async function runUnban(argument: string, flags: BanFlags): Promise<void> {
  function reword(outcome: Outcome): Outcome {
    const { status, changes, notes } = outcome
    if (argument === '-' || hasFailed(outcome)) return outcome
    if (status !== 'nothing') return { ...outcome, changes: [`Unbanned ${argument}.`, ...changes] }
    // The first note says the same.
    return { ...outcome, changes: [`${argument} was not banned.`], notes: notes.slice(1) }
  }
  await runOrder({ action: 'unban', client: argument, limit: flags.limit }, flags, { reword })
}

export function runBans(flags: BansFlags): Promise<void> {
  return withOperations(flags, async ({ bans }) => {
    const rows = await bans(flags.search)
    if (flags.json) return printJson(rows)
    const none = flags.search === undefined ? 'Nobody is banned.' : 'No ban matches.'
    printBlocks(rows.length > 0 ? banTable(rows) : [none])
  })
}
