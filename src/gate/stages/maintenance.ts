import { matchesPattern } from '../../policy/pattern.ts'
import type { Maintenance } from '../../policy/site.ts'
import { isPreflight } from '../../request/view.ts'
import type { Passage, Stage } from '../passage.ts'

function isExempt({ address, path, policy, view }: Passage, { allow, except }: Maintenance): boolean {
  // A script can read the 503 only if the preflight before it succeeds.
  if (allow(address) || (policy.cors && isPreflight(view))) return true
  return (
    path !== undefined && !path.doubtful && except.some((pattern) => matchesPattern(pattern, path.segments))
  )
}

export const maintenance: Stage = {
  name: 'maintenance',
  isUsed: (policy) => policy.maintenance !== undefined,
  run(passage) {
    const settings = passage.policy.maintenance
    if (!settings || !passage.usesPolicyRules || isExempt(passage, settings)) return
    const { retryAfterMs, message } = settings
    const closeIf = (on: boolean): void => {
      if (on) passage.refuse({ reason: 'maintenance', status: 503, retryAfterMs, message })
    }
    // A switch that cannot be read must not take the site down.
    const report = (error: unknown): void =>
      passage.reporter.fault(passage, undefined, 'maintenance.enabled', error)
    try {
      const on = settings.isOn()
      return typeof on === 'boolean' ? closeIf(on) : Promise.resolve(on).then(closeIf, report)
    } catch (error) {
      return report(error)
    }
  },
}
