import { directCaller } from '../../actions/host.ts'
import { failureOfRefusal } from '../../actions/refusal.ts'
import type { ActionFailure } from '../../actions/result.ts'
import type { SignedIn } from '../../actions/types.ts'
import type { Gate } from '../../gate/gate-types.ts'
import { pace } from '../../gate/give-back.ts'
import { FieldError } from '../../limits/errors.ts'
import { readObject } from '../../limits/fields.ts'
import type { OneOrMany, Policy, RouteOptions, User } from '../../policy/types.ts'
import { ownRoute } from '../common/own-route.ts'
import { actionVisit, prepareCheck } from './action-host.ts'
import { nextEngineOf } from './engines.ts'
import { holdWhileOpen } from './leases.ts'
import { warnOfSplitMemory } from './visit.ts'

export interface GuardOptions<AppUser extends User = User>
  extends Pick<RouteOptions<AppUser>, 'limit' | 'require' | 'identify'> {
  /** The caller, where the action already knows it. `identify` then does not run. */
  user?: AppUser | null
}

export type Guarded<Caller> = { error: ActionFailure; user?: undefined } | { error?: undefined; user: Caller }

/** Limits or guards the Server Action that calls it. A refusal is a value, which the action can return as it is. */
export function guardAction<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options: GuardOptions<AppUser> & { require: OneOrMany<SignedIn> },
): Promise<Guarded<AppUser>>
export function guardAction<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options?: GuardOptions<AppUser>,
): Promise<Guarded<AppUser | null>>
export async function guardAction(
  gateOrPolicy: Gate | Policy,
  options: GuardOptions = {},
): Promise<Guarded<User | null>> {
  const { user, ...own } = readObject(options, [], ['limit', 'require', 'identify', 'user'])
  // Nothing else tells this call's limit from that of another action.
  if ([own.limit ?? []].flat().some((limit) => typeof limit === 'object' && !limit?.name)) {
    throw new FieldError('NAME_REQUIRED', ['limit'], "needs a name here, such as name: 'contact'.")
  }
  const engine = nextEngineOf(gateOrPolicy)
  const route = ownRoute(engine, own)
  const visit = await actionVisit(engine)
  const { view, beforeCheck } = visit
    ? { view: visit.view, beforeCheck: () => prepareCheck(visit) }
    : directCaller(engine)
  beforeCheck?.()
  const passage = await engine.decide(view, route, { user })
  if (passage.refusal) return { error: failureOfRefusal(passage.refusal) }
  warnOfSplitMemory(passage)
  await holdWhileOpen(passage, visit?.stamp)
  if (passage.delayMs > 0) await pace(passage)
  return { user: user ?? passage.user }
}
