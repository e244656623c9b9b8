import type { Session } from '../../../operator/types.ts'
import { endMaintenance, startMaintenance } from '../changes/orders.ts'
import { byId, type Content, code, element, own } from '../dom.ts'
import { announce } from '../notices.ts'
import { session } from '../session.ts'

function stateOf({ maintenance, controlsUnavailable }: Session): Content[] {
  const { on, byPolicy, message, except = [], closedRules } = maintenance
  return [
    on || byPolicy
      ? element('p.verdict.alarm', 'The site is closed')
      : closedRules
        ? element('p.verdict.warn', 'Part of the site is closed')
        : element('p.verdict.good', 'The site is open'),
    byPolicy &&
      element('p', "The policy's own ", code('maintenance'), ' closes it, whatever this switch says.'),
    closedRules && element('p', 'Closed by rules of the policy: ', code(closedRules.join(', '))),
    on && message && element('p', 'Visitors read: ', own(message)),
    on && except.length > 0 && element('p', 'Still open: ', code(except.join(' '))),
    element(
      'p.soft',
      controlsUnavailable ??
        "While the switch is on, the gate answers with 503, or with the policy's redirect.",
    ),
  ]
}

export function showMaintenance(current: Session): void {
  const { maintenance, controlsUnavailable } = current
  const { on, byPolicy, message, except, closedRules } = maintenance
  announce('maintenance-state', [on, byPolicy, message, except, closedRules, controlsUnavailable], () =>
    stateOf(current),
  )
  byId('switch').hidden = controlsUnavailable !== null
  announce('switch', on, () => [on ? 'Turn maintenance off…' : 'Turn maintenance on…'])
}

export function setUpMaintenance(): void {
  byId('switch').addEventListener('click', () =>
    session()?.maintenance.on ? endMaintenance() : startMaintenance(),
  )
  byId('closed-end').addEventListener('click', endMaintenance)
}
