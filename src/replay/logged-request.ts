import type { Trust } from '../request/trust.ts'
import { type RequestView, requestOfView } from '../request/view.ts'
import { headerOf, headersOf, type LogRecord } from './record.ts'

/** A record as the gate sees it. */
export class LoggedRequest implements RequestView {
  readonly method: string
  readonly target: string | undefined
  readonly address: string
  readonly secure = true
  readonly #record: LogRecord

  constructor(record: LogRecord, trust: Trust | undefined, target: string | undefined) {
    // With the forwarded header at hand, the policy says whom to believe, not the server that wrote the log.
    const peer = trust && headerOf(record, trust.header) !== undefined ? record.peer : undefined
    this.method = record.method === 'GET' ? 'GET' : (record.method ?? '').toUpperCase()
    this.target = target
    this.address = peer ?? record.address
    this.#record = record
  }

  header(name: string): string | undefined {
    return headerOf(this.#record, name)
  }

  request(): Request {
    return requestOfView(this, headersOf(this.#record))
  }
}
