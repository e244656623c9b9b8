import { readList } from '../../base/fields.ts'
import type { CompiledPolicy } from '../../core/types.ts'
import { present } from '../../features/controls/audit-entry.ts'
import { readSwitch, setMaintenance } from '../../features/controls/switch.ts'
import { joinPath, splitPath } from '../../request/path.ts'
import { readMaintenance } from '../maintenance.ts'
import type { Confirmation, MaintenanceOrder } from '../types.ts'
import { lasting, listed } from '../words.ts'
import type { Draft, Setting } from './draft.ts'

const CLOSED_BY_POLICY =
  "The policy's own maintenance setting keeps the site closed, whatever the switch says."
const ALREADY_OFF = 'The maintenance switch is off already.'

async function draftOff(
  { duration, message, except }: MaintenanceOrder,
  { engine, attribution }: Setting,
): Promise<Draft> {
  // Passed on so that they are refused, since they would mean nothing.
  const options = { ...present({ duration, message, except }), ...attribution }
  readSwitch(engine.policy, false, options)
  const { on, byPolicy, closedRules } = await readMaintenance(engine)
  const notes = byPolicy
    ? [CLOSED_BY_POLICY]
    : closedRules
      ? [`These rules keep their own routes closed: ${listed(closedRules)}.`]
      : []
  const sentence = (is: string): string =>
    `Maintenance ${is} switched off${byPolicy ? '' : `, and the site ${is} open`}.`
  return {
    changes: on ? [sentence('will be')] : [],
    notes: on ? notes : [ALREADY_OFF, ...notes],
    confirm: [],
    async carryOut() {
      if (await setMaintenance(engine, false, options))
        return { changes: [sentence('is')], notes, failures: [] }
      return { changes: [], notes: [ALREADY_OFF, ...notes], failures: [] }
    },
  }
}

/** A policy's patterns leave out its `basePath`. */
function patternFor({ mount: { base } }: CompiledPolicy, path: string): string[] {
  const segments = splitPath(path)
  const own = base.every((segment, at) => segments[at] === segment) ? segments.slice(base.length) : segments
  return own.length > 0 ? [joinPath([...own, '**'])] : []
}

async function draftOn(order: MaintenanceOrder, { engine, operator, attribution }: Setting): Promise<Draft> {
  const { policy } = engine
  const { dashboardPath } = operator
  // Every server is told, since another may stand in front of this one, or take its next request.
  const own = dashboardPath ? patternFor(policy, dashboardPath) : []
  const except = [...new Set([...readList(order.except, ['except'], (path: string) => path), ...own])]
  const options = { duration: order.duration, message: order.message, except, ...attribution }
  const { durationMs } = readSwitch(policy, order.on, options)
  const { on, byPolicy } = await readMaintenance(engine)

  const page = order.message === undefined && policy.maintenance?.landing?.to.source
  const visitors = page ? `browsers are sent to ${page}, and other clients` : 'visitors'
  const confirm: Confirmation[] = [
    { code: 'closes-site', message: `This closes the site: ${visitors} get 503.` },
  ]
  if (dashboardPath === '') {
    const message =
      'This dashboard is mounted at /, so no path can be kept open for it. If it is behind the gate, you will be locked out.'
    confirm.push({ code: 'locks-out', message })
  }
  const notes = [
    ...(except.length > 0 ? [`These paths stay open: ${listed(except)}.`] : []),
    ...(policy.source.rules?.some(({ skip }) => skip) ? ['Requests that match a skip rule still pass.'] : []),
    ...(byPolicy ? [CLOSED_BY_POLICY] : []),
  ]
  const sentences = (is: string): string[] => [
    `The site ${is} closed for maintenance ${lasting(durationMs, policy.controls.now(policy.clock), 'until it is switched off')}.`,
    ...(on ? [`The earlier end, message and open paths ${is === 'is' ? 'are' : is} replaced.`] : []),
  ]
  return {
    changes: sentences('will be'),
    notes,
    confirm,
    async carryOut() {
      await setMaintenance(engine, true, options)
      return { changes: sentences('is'), notes, failures: [] }
    },
  }
}

export const draftMaintenance = (order: MaintenanceOrder, setting: Setting): Promise<Draft> =>
  order.on === false ? draftOff(order, setting) : draftOn(order, setting)
