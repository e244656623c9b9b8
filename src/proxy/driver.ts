import type { RequestContext, Stopwatch } from '../core/context.ts'
import { endOf, onClose, warnOfUnseenEnd } from '../core/lifecycle/hold.ts'
import { NodeDriver } from '../core/lifecycle/node.ts'
import { type ResponseWatch, watchOf } from '../core/lifecycle/watch.ts'
import type { Exchange } from './exchange.ts'
import { answerOf, type Dialect } from './forward-auth.ts'
import { rulingOf } from './log/access-log.ts'
import type { Journal } from './log/journal.ts'
import type { Stamp } from './log/stamp.ts'

interface Frontend {
  forward(exchange: Exchange, context: RequestContext): void
  /** Writes the access log's line. */
  record(exchange: Exchange): void
}

/** Forwards a request that the gate allows. With a `dialect`, it answers another proxy's question instead. */
export class ProxyDriver extends NodeDriver {
  protected override addressFix = undefined
  readonly #exchange: Exchange
  readonly #dialect: Dialect | undefined
  readonly #stamp: Stamp | undefined
  readonly #frontend: Frontend
  /** Set where the access log must tell what follows the decision. */
  journal: Journal | undefined

  constructor(
    exchange: Exchange,
    dialect: Dialect | undefined,
    stamp: Stamp | undefined,
    frontend: Frontend,
  ) {
    super(exchange.request, exchange.response)
    this.#exchange = exchange
    this.#dialect = dialect
    this.#stamp = stamp
    this.#frontend = frontend
  }

  protected override decided(context: RequestContext): void {
    this.#exchange.watch = watchOf(context, true)
    if (!this.#stamp) return
    this.#exchange.ruling = rulingOf(context, this.#stamp, this.journal)
    if (this.#exchange.closed) this.#frontend.record(this.#exchange)
  }

  protected override watchEnd(context: RequestContext): void {
    if (this.#dialect)
      warnOfUnseenEnd(context, 'Use upstreams in place of forwardAuth, or run the plugin in the app.')
    else super.watchEnd(context)
  }

  /** The answer to another proxy's question says nothing of the app's latency. */
  protected override time(stopwatch: Stopwatch): void {
    if (!this.#dialect) super.time(stopwatch)
  }

  /** The exchange shows its watch what it sends, so no method of the response is wrapped. */
  protected override observe(): ResponseWatch | undefined {
    const { watch, response, closed } = this.#exchange
    if (closed) watch?.end(endOf(response))
    else if (watch) onClose(response, () => watch.end(endOf(response)))
    return watch
  }

  protected override answer(context: RequestContext): void {
    if (!this.#exchange.closed)
      this.#exchange.answer(this.#dialect ? answerOf(context, this.#dialect) : context.reply())
  }

  /** They are merged with the upstream's own, when its response arrives. */
  protected override addHeaders(): void {}

  protected run(context: RequestContext): void {
    if (this.#dialect) this.answer(context)
    else if (!this.#exchange.closed) this.#frontend.forward(this.#exchange, context)
  }
}
