import type { Maintenance } from '../../operator/types.ts'
import type { MaintenanceFlags } from '../fleet.ts'
import { printJson } from '../output.ts'
import { paragraph, printBlocks } from '../table.ts'
import { UsageError } from '../wrong-call.ts'
import { withOperations } from './connect.ts'
import { runOrder } from './order.ts'
import { lengthInWords, utcTime } from './rows.ts'
import { readDurationFlag } from './values.ts'

function switchInWords({ on, byPolicy, closedRules, endsAt, remainingMs }: Maintenance): string {
  if (!on) return byPolicy || closedRules ? 'The maintenance switch is off.' : 'Maintenance is off.'
  if (endsAt === null || remainingMs === null) return 'Maintenance is on until it is switched off.'
  return `Maintenance is on for another ${lengthInWords(remainingMs)}, until ${utcTime(endsAt)} UTC.`
}

function stateLines(state: Maintenance): string[] {
  const { on, byPolicy, closedRules, message, except, actor, reason } = state
  const facts = on ? { Message: message, 'Still open': except?.join(', '), By: actor, Reason: reason } : {}
  return [
    ...paragraph(switchInWords(state)),
    ...Object.entries(facts).flatMap(([name, text]) => (text ? paragraph(`${name}: ${text}`, '  ') : [])),
    ...(byPolicy
      ? paragraph("The policy's own maintenance field closes the site, whatever the switch says.")
      : []),
    ...(closedRules ? paragraph(`Closed by rules of the policy: ${closedRules.join(', ')}`) : []),
  ]
}

export async function runMaintenance(
  state: 'on' | 'off' | undefined,
  flags: MaintenanceFlags,
): Promise<void> {
  const { message, except, reason, actor, dryRun, yes } = flags
  if (state !== 'on' && (flags.duration ?? message ?? except) !== undefined)
    throw new UsageError('--duration, --message and --except go with headgate maintenance on.')
  const duration = readDurationFlag(flags.duration)
  if (state) return runOrder({ action: 'maintenance', on: state === 'on', duration, message, except }, flags)
  if ((reason ?? actor ?? dryRun ?? yes) !== undefined)
    throw new UsageError('Say on or off. Without either, the command only shows the state.')
  await withOperations(flags, async ({ maintenance }) => {
    const found = await maintenance()
    if (flags.json) printJson(found)
    else printBlocks(stateLines(found))
  })
}
