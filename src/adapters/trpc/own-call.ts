import type { RequestContext } from '../../core/context.ts'
import { type Call, OWN_CALL } from '../../core/find-charges.ts'

/**
 * Notes a check as part of the call `id`. The calls of a batch share one context, so a call whose cost is to be settled
 * gets a copy that names it: the result is what to give `next`. No other does, since an app may rely on the sharing.
 */
export function noteCall(ctx: unknown, id: unknown, check: RequestContext): { ctx: object } | undefined {
  const { state } = check
  const own = (ctx as { [OWN_CALL]?: Call } | undefined)?.[OWN_CALL]
  const call = [own, state.latestCall].find((each) => each?.id === id) ?? { id, checks: [] }
  call.checks.push(check)
  state.hasSeveralCalls ||= (state.latestCall ?? call) !== call
  state.latestCall = call
  const settles = call !== own && check.charges.shown.some(({ limit }) => limit.costSource)
  return settles ? { ctx: { [OWN_CALL]: call } } : undefined
}
