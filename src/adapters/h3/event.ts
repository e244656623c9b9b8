import { hasWaitUntil } from '../../core/lifecycle/wait-until.ts'
import type { RequestView } from '../../request/view.ts'

/** What the events of h3 1 and 2 have in common. The adapter imports neither, so that it can serve both. */
export interface AnyEvent {
  readonly context: object
}

/** The fields of `event.context` that h3 itself sets. */
export interface EventContext {
  params?: Record<string, string>
  clientAddress?: string
}

/** A request as its event has it. The event is the source, so it is what `identify` and `gate.user` get. */
export class EventView implements RequestView {
  readonly method: string
  readonly source: AnyEvent
  target: string | undefined
  address: string | undefined
  secure: boolean
  readonly #inner: RequestView

  constructor(event: AnyEvent, inner: RequestView) {
    this.method = inner.method
    this.source = event
    this.target = inner.target
    // Where there is no socket, h3 expects the runtime's adapter to leave the address here.
    this.address = inner.address || (event.context as EventContext).clientAddress
    this.secure = inner.secure
    this.#inner = inner
  }

  get params(): Record<string, string> | undefined {
    return (this.source.context as EventContext).params
  }

  /** h3 2 has `waitUntil` on the request. Nitro, on h3 1, has it in the context. */
  get platform(): unknown {
    const { context, req } = this.source as AnyEvent & { req?: unknown }
    return hasWaitUntil(context) ? context : req
  }

  header(name: string): string | undefined {
    return this.#inner.header(name)
  }

  request(secure?: boolean): Request {
    return this.#inner.request(secure)
  }
}
