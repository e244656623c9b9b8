import type { CheckExtras, RequestState } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import { idOf } from '../../features/rate-limit/app-user.ts'
import type { User } from '../../policy/types.ts'

const GUEST: CheckExtras = { user: null }

/** `found` is what the app's guards have left in `user`. The policy's `identify` or `jwt` takes its place. */
export function userExtras(engine: Engine, found: unknown): CheckExtras {
  if (engine.policy.identify) return {}
  return found ? extrasOfUser(engine, found) : GUEST
}

/** An `identify` that ran before any guard may have found nobody only for that reason. */
export function forgetGuest(state: RequestState): void {
  if (!(state.identity instanceof Promise) && !state.identity?.user) state.identity = undefined
}

export function extrasOfUser({ reporter }: Engine, found: object): CheckExtras {
  const id = idOf(found)
  if (id !== undefined) return { user: (found as User).id === id ? (found as User) : { ...found, id } }
  const fix =
    'Map it in the policy, as in identify: (_, request) => request.user && { id: request.user.email }.'
  reporter.warn(
    'INVALID_USER',
    `request.user has no id, sub, userId or _id, so it is taken for a guest. ${fix}`,
  )
  return GUEST
}
