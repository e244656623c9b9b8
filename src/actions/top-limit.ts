import type { Engine, Route } from '../core/engine.ts'
import type { CompiledPolicy } from '../core/types.ts'
import type { Caller } from './host.ts'

const routes = new WeakMap<CompiledPolicy, Route>()

/** The check of the policy's top-level limit, which is on every request, where this one has yet to meet it. */
export function topLimitFor(engine: Engine, caller: Caller): Route | undefined {
  const { policy } = engine
  const limit = policy.limits.everywhere?.name
  if (limit === undefined || !caller.isUnchecked?.()) return undefined
  const route = routes.get(policy) ?? engine.route({ limit }, { alone: true, isCall: true, once: true })
  routes.set(policy, route)
  return route
}
