import type { Engine } from '../core/engine.ts'
import { withTimeout } from '../core/timeout.ts'
import type { CompiledPolicy } from '../core/types.ts'
import { present } from '../features/controls/audit-entry.ts'
import { refreshControls } from '../features/controls/changes.ts'
import { remainingMsOf, WHOLE_SITE } from '../features/controls/control.ts'
import type { Maintenance } from './types.ts'
import { endIn } from './words.ts'

async function isClosed(
  maintenance: CompiledPolicy['maintenance'],
  { functionTimeout }: CompiledPolicy,
): Promise<boolean> {
  try {
    return Boolean(await withTimeout(maintenance?.isOn(), functionTimeout, ['maintenance'], 'enabled'))
  } catch {
    // The gate leaves the site open too.
    return false
  }
}

async function closedRulesOf(policy: CompiledPolicy): Promise<string[]> {
  const rules = policy.rules.all.filter((rule) => rule.maintenance)
  const closed = await Promise.all(rules.map((rule) => isClosed(rule.maintenance, policy)))
  return rules.filter((_, index) => closed[index]).map(({ name }) => name)
}

/** As this process knows it, which is what it acts on. */
export async function knownMaintenance(policy: CompiledPolicy): Promise<Maintenance> {
  const { controls, clock, usesControls } = policy
  const [byPolicy, closed] = await Promise.all([isClosed(policy.maintenance, policy), closedRulesOf(policy)])
  const ofPolicy = { byPolicy, ...(closed.length > 0 && { closedRules: closed }) }
  const control = usesControls && controls.running('maintenance', WHOLE_SITE, '', clock)
  if (!control) return { on: false, ...ofPolicy, endsAt: null, remainingMs: null }
  const { message, except, reason, actor } = control
  const now = controls.now(clock)
  const end = endIn(remainingMsOf(control, now), now)
  return present({ on: true, ...ofPolicy, ...end, message, except: except && [...except], reason, actor })
}

export async function readMaintenance(engine: Engine): Promise<Maintenance> {
  await refreshControls(engine)
  return knownMaintenance(engine.policy)
}
