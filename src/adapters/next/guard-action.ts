import { CLIENT_LEFT, failureOfRefusal } from '../../actions/refusal.ts'
import type { ActionFailure } from '../../actions/result.ts'
import type { SignedIn } from '../../actions/types.ts'
import { FieldError } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import { driveFetch } from '../../core/lifecycle/fetch.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { OneOrMany, Policy, RouteOptions, User } from '../../policy/types.ts'
import { ownRoute } from '../common/own-route.ts'
import { actionScope, callerOf } from './action-host.ts'
import { nextEngineOf } from './engines.ts'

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
  const limits = [own.limit ?? []].flat()
  // Nothing else tells this call's limit from that of another action.
  if (limits.some((limit) => typeof limit === 'object' && !limit?.name)) {
    throw new FieldError('NAME_REQUIRED', ['limit'], "needs a name here, such as name: 'contact'.")
  }
  const engine = nextEngineOf(gateOrPolicy)
  const scope = await actionScope(engine)
  if (scope?.stamp?.hasLeft) return { error: { ...CLIENT_LEFT } }
  const caller = callerOf(engine, scope)
  const topLimit = engine.policy.limits.everywhere?.name
  if (topLimit !== undefined && caller.isUnchecked?.()) own.limit = [...new Set([topLimit, ...limits])]
  const route = ownRoute(engine, own, { once: true })
  caller.beforeCheck?.()
  const decided = (context: RequestContext): unknown => context.allowed && caller.afterCheck?.(context)
  return driveFetch<Guarded<User | null>>(
    { engine, view: caller.view, route, extras: { user }, response: caller.response, decided },
    {
      run: (context) => ({ user: user ?? context.user }),
      answer: (context) => ({ error: failureOfRefusal(context.earlyResponse as EarlyResponse) }),
      unseenFix: 'guardAction returns before the action has a result. Name it in an action client instead.',
      left: () => ({ error: { ...CLIENT_LEFT } }),
    },
  )
}
