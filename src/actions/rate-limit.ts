import type { Awaitable } from '../base/awaitable.ts'
import { type Duration, readDuration } from '../base/duration.ts'
import { readFunction, readObject, readWhole } from '../base/fields.ts'
import type { Engine, Route } from '../core/engine.ts'
import { createEngine } from '../gate/engine.ts'
import type { Store } from '../limits/store.ts'
import type { LimitOptions } from '../policy/types.ts'
import { placeOf } from './run.ts'
import type { CallFacts, Empty, Middleware } from './types.ts'

export interface RateLimitMiddlewareOptions<Context = Empty> {
  limit: number
  /** Default one minute. */
  window?: Duration
  /** Whose budget a call draws on. Without it, or when it gives nothing, the client's address. */
  keyFn?: (call: CallFacts<Context>) => Awaitable<string | number | null | undefined>
  message?: string
  /** Default: the gate's store, or memory. */
  store?: Store
  /** Keeps it apart, on a shared store, from other middleware with the same limit and window. */
  name?: string
}

/** One budget for all the actions that use it, checked by their own gate at its place in the chain. */
export function rateLimitMiddleware<Context = Empty>(
  options: RateLimitMiddlewareOptions<Context>,
): Middleware<Empty, Context> {
  const known = ['limit', 'window', 'keyFn', 'message', 'store', 'name']
  const { limit, window = 60_000, keyFn, message, store, name } = readObject(options, [], known)
  readFunction(keyFn, ['keyFn'])
  const sharedName = `actions-${readWhole(limit, ['limit'])}-${readDuration(window, ['window'])}${keyFn ? '-keyed' : ''}`
  const reference: LimitOptions = {
    limit,
    window,
    store,
    by: keyFn && (({ input }) => input as string),
    refusal: message === undefined ? undefined : { message },
  }
  // The gate is not known until the first call, but a mistake should stop start-up.
  createEngine({}).route({ limit: { ...reference, name: name ?? sharedName } })
  const routes = new WeakMap<Engine, Route>()

  function routeFor(engine: Engine, label: string): Route {
    const { shared } = store ?? engine.policy.store
    const own = { ...reference, name: name ?? (shared ? sharedName : undefined) }
    const route = engine.route({ limit: own }, { alone: true, isCall: true, label })
    routes.set(engine, route)
    return route
  }

  return async (call) => {
    const { checks, label, position } = placeOf(call, 'rateLimitMiddleware')
    const route = routes.get(checks.engine) ?? routeFor(checks.engine, `${label}:use-${position}`)
    await (keyFn ? checks.withInput(route, await keyFn(call)) : checks.once(route))
    return call.next()
  }
}
