import { matchesPattern } from '../../policy/pattern.ts'
import { andThen } from '../maybe-async.ts'
import type { Stage } from '../passage.ts'

export const maintenance: Stage = {
  name: 'maintenance',
  isUsed: (policy) => policy.maintenance !== undefined,
  run(passage) {
    const settings = passage.policy.maintenance
    if (!settings || settings.allow(passage.address)) return
    const { path } = passage
    if (path && !path.doubtful && settings.except.some((pattern) => matchesPattern(pattern, path.segments)))
      return
    const { retryAfterMs, message } = settings
    return andThen(settings.isOn(), (on) => {
      if (on) passage.refuse({ reason: 'maintenance', status: 503, retryAfterMs, message })
    })
  },
}
