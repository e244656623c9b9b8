import { AsyncLocalStorage } from 'node:async_hooks'
import { HeadgateError } from '../../../base/errors.ts'
import type { Engine } from '../../../core/engine.ts'
import { inheritCharges } from '../../common/inner-call.ts'
import type { AnyEvent } from '../../h3/event.ts'
import { hasSocket } from '../../h3/v1.ts'
import type { NitroApp, NitroEvent, Site } from './nitro.ts'
import { NuxtView } from './view.ts'

/** One request on its way through Nitro, from outside or from the server itself. */
export interface RequestScope {
  readonly view: NuxtView
  /** The request during which the server called itself. */
  readonly parent: RequestScope | undefined
  /** Once true, the request's in-process calls are not counted. */
  rendering: boolean
  checked: boolean
}

/** Kept in the context, which a cached handler's copy of the event shares. */
const SCOPE = Symbol('headgate.scope')
type Context = { [SCOPE]?: RequestScope; cache?: unknown }

const running = new AsyncLocalStorage<RequestScope>()

export function currentScope(): RequestScope | undefined {
  return running.getStore()
}

/** Refuses a cached handler's event: its checks would run on a miss only, and one user's answer go to all. */
export function scopeOf(event: AnyEvent): RequestScope {
  const context = event?.context as Context | undefined
  const scope = context?.[SCOPE]
  if (!scope) {
    throw new HeadgateError(
      'INVALID_REQUEST',
      'This needs the event that Nitro gave to a handler or middleware.',
    )
  }
  if (event === scope.view.source || !context.cache) return scope
  const fix = 'Put its limits and requirements in a rule of the policy, or set cache: false for the route.'
  throw new HeadgateError(
    'GATE_INSIDE_CACHE',
    `A cached handler asks the gate, which a cache hit would skip. ${fix}`,
  )
}

/**
 * No header or address tells an in-process call, since a client controls the one and most presets give none of
 * the other. It is a request with no socket that starts while the code of another request runs.
 */
function begin(event: NitroEvent, engine: Engine, site: Site): RequestScope {
  const parent = hasSocket(event) ? undefined : currentScope()
  const inProcess = parent !== undefined || (!hasSocket(event) && site.listens)
  const uncounted = parent ? parent.rendering || parent.view.uncounted : inProcess
  const view = new NuxtView(event, site, engine.policy, { parent: parent?.view, inProcess, uncounted })
  if (parent && !uncounted) inheritCharges(engine.stateOf(parent.view.source), engine.stateOf(event))
  const kind = view.reading?.kind
  return { view, parent, rendering: kind === 'island' || kind === 'page-island', checked: false }
}

/** Gives every request a scope, and runs its handlers and its error page inside it. */
export function trackScopes({ h3App, hooks }: NitroApp, engine: Engine, site: Site): void {
  const { handler, options } = h3App
  const { onError } = options
  const tracked = (event: NitroEvent): unknown => {
    const context = event.context as Context
    context[SCOPE] ??= begin(event, engine, site)
    return running.run(context[SCOPE], handler, event)
  }
  h3App.handler = Object.assign(tracked, handler)
  options.onError = (error, event) => {
    const scope = (event.context as Context)[SCOPE]
    return scope ? running.run(scope, () => onError?.(error, event)) : onError?.(error, event)
  }
  hooks.hook('render:before', () => {
    const scope = currentScope()
    if (scope) scope.rendering = true
  })
}
