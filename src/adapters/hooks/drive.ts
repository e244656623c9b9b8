import type { Awaitable } from '../../base/awaitable.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Engine, Route } from '../../core/engine.ts'
import { GATE_HEADERS_CLEAN } from '../../core/headers.ts'
import { type Check, clientLeftResponse, driveFetch, followBody } from '../../core/lifecycle/fetch.ts'
import { endOf, onClose } from '../../core/lifecycle/hold.ts'
import { withHeaders, withoutHeaders } from '../../core/lifecycle/web-messages.ts'
import { type RequestView, WebRequestView } from '../../request/view.ts'
import { changeHeadersInPlace } from '../common/web-headers.ts'
import type { Connection } from './connections.ts'

// SvelteKit, Astro and React Router each call a hook with a web Request, and take a Response from it. A request may
// pass several hooks, and the same hook again after a rewrite.

/** What all the passes of one request share. */
export interface Arrival extends Connection {
  /** As it first came. The gate's state is kept on it. */
  readonly request: Request
  /** The client's own gate headers have been removed. */
  isClean?: boolean
  /** The gate that has rewritten the request, and the targets before and after. */
  rewrite?: { readonly by: Engine; readonly from: string; readonly to: string }
}

export const arrivals: WeakMap<object, Arrival> = new WeakMap()

/** One pass of a request through a hook, in the framework's terms. */
export interface Pass {
  readonly arrival: Arrival
  readonly request: Request
  /** What the framework gave the hook. */
  readonly source: object
  /** Other objects by which the app's code may ask the gate about the request. */
  readonly holders: readonly object[]
  /** The path and query that the rules see, and whatever else differs from a plain request. */
  readonly view: Partial<RequestView> & { readonly target: string }
  /** The target of a function that the request calls at a page's URL. Its rules are checked too, and apart. */
  readonly calledTarget?: string | undefined
  readonly addressFix: string
  /** The app's own call, whose body may never be read. */
  readonly isInternal?: boolean
  decided?(context: RequestContext): void
  next(): Awaitable<Response>
  rewrite(target: string): Awaitable<Response>
  answer(context: RequestContext): Response
  /** The status that the app meant, where the framework sends it in the body. */
  statusOf?(response: Response): Promise<number>
}

function viewOf(engine: Engine, { arrival, request, source, view }: Pass): RequestView & { target: string } {
  const { address, secure, rewrite } = arrival
  const web = new WebRequestView(request, address, source)
  // The gate finds the rewrite's target by the same rule again, and so treats it as it did the first time.
  const target = rewrite?.by === engine && rewrite.to === view.target ? rewrite.from : view.target
  return Object.assign(web, { secure: secure ?? web.secure }, view, { target })
}

function drive(
  check: Check,
  pass: Pass,
  handler: (context: RequestContext) => Awaitable<Response>,
): Promise<Response> {
  return driveFetch<Response>(check, {
    answer: pass.answer,
    left: clientLeftResponse,
    run: async (context) => withHeaders(await handler(context), context.responseHeaders()),
    async follow(given, end, watch) {
      const status = (watch && (await pass.statusOf?.(given))) ?? given.status
      const response = watch ? withoutHeaders(given, watch.head(status, [...given.headers])) : given
      // A framework drops a body unread, as for a 304, and a lease would then be held for ever.
      const { response: node } = check
      if (node) onClose(node, () => end(endOf(node)))
      const mayBeDropped = pass.isInternal || (!node && response.headers.has('etag'))
      const followed = mayBeDropped && !watch?.readsBody ? undefined : response.body
      const body = await followBody(check, followed, status, end, watch)
      return body ? new Response(body, response) : response
    },
  })
}

export async function drivePass(engine: Engine, route: Route | undefined, pass: Pass): Promise<Response> {
  const { arrival, request, source, calledTarget, addressFix, decided } = pass
  if (arrival.hasLeft) return clientLeftResponse()
  const state = engine.stateOf(arrival.request)
  for (const each of [source, request, ...pass.holders]) engine.share(state, each)
  const markClean = (): unknown => Object.assign(source, { [GATE_HEADERS_CLEAN]: true })
  if (arrival.isClean) markClean()
  const view = viewOf(engine, pass)
  const { response } = arrival
  // Node's response tells of a hang-up at any time, which not every framework's signal does.
  const check = {
    engine,
    view,
    route,
    addressFix,
    decided,
    response,
    request: response ? undefined : request,
  }

  function handOn(context: RequestContext): Awaitable<Response> {
    if (context.rewritten === undefined || arrival.rewrite?.by === engine) return pass.next()
    arrival.rewrite = { by: engine, from: view.target, to: context.rewritten }
    return pass.rewrite(context.rewritten)
  }

  return drive(check, pass, (context) => {
    changeHeadersInPlace(request, context.requestHeaders())
    arrival.isClean = true
    markClean()
    if (calledTarget === undefined) return handOn(context)
    const called = Object.assign(viewOf(engine, pass), { target: calledTarget, otherPath: undefined })
    return drive({ ...check, view: called }, pass, (inner) => {
      changeHeadersInPlace(request, inner.requestHeaders())
      // The app's code asks about its page, whose locale the function's own path lacks.
      changeHeadersInPlace(request, context.requestHeaders())
      state.latest = context
      return handOn(context)
    })
  })
}
