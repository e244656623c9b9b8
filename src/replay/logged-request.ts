import { NO_BAN, TRAP_FIELD } from '../base/log-fields.ts'
import type { Trust } from '../request/trust.ts'
import { type RequestView, requestOfView } from '../request/view.ts'
import { fieldOf, headerOf, headersOf, isFromProxy, type LogRecord } from './record.ts'

/** A logged API key, and the headers that it stands for. */
export interface LoggedKey {
  readonly value: string
  readonly headers: readonly string[]
}

/** A record as the gate sees it. */
export class LoggedRequest implements RequestView {
  readonly method: string
  readonly target: string | undefined
  readonly address: string
  readonly secure = true
  readonly isLogged = true
  readonly #record: LogRecord
  readonly #key: LoggedKey | undefined

  constructor(record: LogRecord, trust: Trust | undefined, target: string | undefined, key?: LoggedKey) {
    // With the forwarded header at hand, the policy says whom to believe, not the server that wrote the log.
    const peer = trust && headerOf(record, trust.header) !== undefined ? record.peer : undefined
    this.method = record.method === 'GET' ? 'GET' : (record.method ?? '').toUpperCase()
    this.target = target
    this.address = peer ?? record.address
    this.#record = record
    this.#key = key
  }

  header(name: string): string | undefined {
    const record = this.#record
    // The proxy's log has no such header, but says when a trap spared a request because of it.
    if (name === 'sec-fetch-site' && isFromProxy(record) && fieldOf(record, TRAP_FIELD) === NO_BAN)
      return 'cross-site'
    return headerOf(record, name) ?? (this.#key?.headers.includes(name) ? this.#key.value : undefined)
  }

  request(): Request {
    return requestOfView(this, headersOf(this.#record))
  }
}
