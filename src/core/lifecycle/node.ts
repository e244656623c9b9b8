import type { IncomingMessage, ServerResponse } from 'node:http'
import type { RequestView } from '../../request/view.ts'
import type { CheckExtras, RequestContext, Stopwatch } from '../context.ts'
import type { Engine, Route } from '../engine.ts'
import { showInfoOn } from '../info.ts'
import {
  hasHungUp,
  holdLeasesUntilClose,
  reportEndAtClose,
  requireAddress,
  timeUntilHead,
  waitForTurn,
} from './hold.ts'
import { changeRequestHeaders, setHeaders, writeReply } from './node-messages.ts'
import { tapResponse } from './node-tap.ts'
import { type ResponseWatch, watchOf } from './watch.ts'

/**
 * The lifecycle of one request on Node's own request and response. An adapter gives `run`, and overrides what its
 * framework does differently. It stays synchronous unless a store, a function or a queue makes it wait.
 */
export abstract class NodeDriver {
  protected readonly request: IncomingMessage
  protected readonly response: ServerResponse
  /** How to give the gate an address. Without it, a request that has none is let through. */
  protected addressFix: string | undefined = 'Behind a proxy on a Unix socket, set trustProxy: 1.'

  constructor(request: IncomingMessage, response: ServerResponse) {
    this.request = request
    this.response = response
  }

  /** Returns what `run` does, if it is reached. */
  drive(engine: Engine, view: RequestView, route?: Route, extras?: CheckExtras): unknown {
    if (!view.address && hasHungUp(this.request.socket)) return this.drop()
    let context: RequestContext | Promise<RequestContext>
    try {
      context = engine.decide(view, route, extras)
    } catch (error) {
      return this.fail(error)
    }
    return context instanceof Promise ? this.#after(context, this.#act) : this.#act(context)
  }

  /** Hands the request to the app. What it throws is the app's own, and does not go to `fail`. */
  protected abstract run(context: RequestContext): unknown

  /** Hears of every decision, before anything is done about it. */
  protected decided(_context: RequestContext): void {}

  /** Something else, such as a timeout, may have answered while the store was being asked. */
  protected isAnswered(): boolean {
    return this.response.headersSent
  }

  protected answer(context: RequestContext): void {
    writeReply(this.response, context.reply())
  }

  protected addHeaders(context: RequestContext): void {
    setHeaders(this.response, context.responseHeaders())
    changeRequestHeaders(this.request, context)
  }

  /** Ends a request whose client has left. */
  protected drop(): void {
    this.response.destroy()
  }

  protected fail(error: unknown): void {
    throw error
  }

  /** For a host whose response is not the app's, there is no end to report. */
  protected watchEnd(context: RequestContext): void {
    reportEndAtClose(context, this.response)
  }

  protected time(stopwatch: Stopwatch): void {
    timeUntilHead(stopwatch, this.response)
  }

  /** Shows the response to a check whose charges depend on it. */
  protected observe(context: RequestContext): ResponseWatch | undefined {
    const watch = watchOf(context, Boolean(this.response.socket))
    if (watch) tapResponse(this.response, watch)
    return watch
  }

  #act(context: RequestContext): unknown {
    try {
      this.decided(context)
      requireAddress(context, this.addressFix)
      if (context.view.source !== this.request) showInfoOn(context, this.request)
      if (context.charges.holdsLeases) holdLeasesUntilClose(context, this.response)
      if (context.watchesEnd) this.watchEnd(context)
      if (context.charges.observer) this.observe(context)
      if (this.isAnswered()) return
      if (!context.allowed) return this.answer(context)
      this.addHeaders(context)
    } catch (error) {
      return this.fail(error)
    }
    return context.charges.delayMs === 0 ? this.#start(context) : this.#queue(context)
  }

  #start(context: RequestContext): unknown {
    if (context.state.stopwatch) this.time(context.state.stopwatch)
    return this.run(context)
  }

  #queue(context: RequestContext): Promise<unknown> {
    return this.#after(waitForTurn(context, this.response), (isThere) =>
      isThere ? this.#start(context) : this.drop(),
    )
  }

  /** Apart from its callers, so that a request which never waits makes no closure. */
  #after<T>(pending: Promise<T>, next: (value: T) => unknown): Promise<unknown> {
    return pending.then(next.bind(this), (error) => this.fail(error))
  }
}
