import type { Engine } from '../core/engine.ts'
import { readFlag } from '../core/policy/values.ts'
import { readAttribution } from '../features/controls/changes.ts'
import { forgetBanScan } from './ban-list.ts'
import { draftBan } from './orders/ban.ts'
import { withScheme } from './orders/bearer.ts'
import type { Draft, Setting } from './orders/draft.ts'
import { draftMaintenance } from './orders/maintenance.ts'
import { draftClearOverride, draftOverride } from './orders/override.ts'
import { draftReset } from './orders/reset.ts'
import { draftUnban } from './orders/unban.ts'
import type { Operator, Order, OrderAnswer } from './types.ts'

function draftOf(order: Order, setting: Setting): Promise<Draft> {
  switch (order.action) {
    case 'ban':
      return draftBan(order, setting)
    case 'unban':
      return draftUnban(order, setting)
    case 'reset':
      return draftReset(order, setting)
    case 'override':
      return draftOverride(order, setting)
    case 'clear-override':
      return draftClearOverride(order, setting)
    case 'maintenance':
      return draftMaintenance(order, setting)
  }
}

/** Plans an order, and carries it out unless it is a dry run or lacks a confirmation. */
export async function giveOrder(engine: Engine, order: Order, operator: Operator = {}): Promise<OrderAnswer> {
  const dryRun = readFlag(order.dryRun, ['dryRun'])
  const force = readFlag(order.force, ['force'])
  const attribution = readAttribution({ reason: order.reason, actor: operator.actor })
  const meant = await withScheme(engine, order)
  const { carryOut, ...draft } = await draftOf(meant.order, { engine, operator, attribution })
  const plan = { action: order.action, ...draft, notes: [...meant.notes, ...draft.notes] }
  if (dryRun || (plan.confirm.length > 0 && !force)) return { plan }
  const result = await carryOut().finally(() => forgetBanScan(engine))
  const status = result.failures.length > 0 ? 'partial' : result.changes.length > 0 ? 'done' : 'nothing'
  return { plan, outcome: { status, ...result, notes: [...meant.notes, ...result.notes] } }
}
