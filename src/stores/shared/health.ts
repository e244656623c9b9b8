import type { StoreEvent } from '../../limits/store.ts'
import { describe } from './errors.ts'

type Listener = (event: StoreEvent) => void

const FAILURES_TO_OPEN = 3
const FIRST_REST_MS = 100
const LONGEST_REST_MS = 1000
/** A failed shard that nothing has gone to for this long has left the cluster. */
const FORGET_SHARD_MS = 30_000
const KEY_FAULT_QUIET_MS = 60_000

interface Trouble {
  failures: number
  restMs: number
  /** With the breaker open, when the next batch may try the server. */
  retryAt: number
}

/** The circuit breaker and the outage reports. Requests drive both, so there is no timer. */
export class Health {
  readonly #label: string
  readonly #timeoutMs: number
  readonly #onEvent: Listener | undefined
  readonly #watchers = new Set<Listener>()
  readonly #troubles = new Map<number, Trouble>()
  #downAt = 0
  #quietUntil = 0

  constructor(label: string, timeoutMs: number, onEvent: Listener | undefined) {
    this.#label = label
    this.#timeoutMs = timeoutMs
    this.#onEvent = onEvent
  }

  watch(listener: Listener): () => void {
    this.#watchers.add(listener)
    return () => void this.#watchers.delete(listener)
  }

  /** Whether a new batch may go to the server. An open breaker lets one through now and then, as a trial. */
  admits(shard: number): boolean {
    const trouble = this.#troubles.get(shard)
    if (!trouble || trouble.failures < FAILURES_TO_OPEN) return true
    const now = performance.now()
    if (now < trouble.retryAt) return false
    trouble.restMs = Math.min(trouble.restMs * 2, LONGEST_REST_MS)
    // Set now as well as on failure, because an edge runtime may end the trial's request with no outcome.
    trouble.retryAt = now + this.#timeoutMs + trouble.restMs
    return true
  }

  failed(shard: number, error: Error): void {
    const now = performance.now()
    const begins = this.#troubles.size === 0
    const trouble = this.#troubles.get(shard) ?? { failures: 0, restMs: FIRST_REST_MS, retryAt: 0 }
    this.#troubles.set(shard, trouble)
    trouble.failures++
    trouble.retryAt = now + trouble.restMs
    if (!begins) return
    this.#downAt = now
    const line = `${this.#label} is down, so onStoreFailure decides: ${describe(error)}`
    this.#report(line, { type: 'store-down', store: this.#label, error })
  }

  succeeded(shard: number): void {
    if (this.#troubles.size === 0) return
    const now = performance.now()
    for (const [each, { retryAt }] of this.#troubles) {
      if (each === shard || now > retryAt + FORGET_SHARD_MS) this.#troubles.delete(each)
    }
    if (this.#troubles.size > 0) return
    const downMs = Math.round(now - this.#downAt)
    this.#report(`${this.#label} is back after ${downMs} ms.`, {
      type: 'store-up',
      store: this.#label,
      downMs,
    })
  }

  /** One request failed on a server that works. That is an outage of no length, told at most once a minute. */
  keyFailed(error: Error): void {
    const now = performance.now()
    if (now < this.#quietUntil || this.#troubles.size > 0) return
    this.#quietUntil = now + KEY_FAULT_QUIET_MS
    const store = this.#label
    const line = `${store} failed for one key, so onStoreFailure decides for it: ${describe(error)}`
    this.#report(line, { type: 'store-down', store, error }, { type: 'store-up', store, downMs: 0 })
  }

  #report(line: string, ...events: StoreEvent[]): void {
    if (!this.#onEvent) console.warn(`headgate: ${line}`)
    for (const event of events) {
      for (const listener of [this.#onEvent, ...this.#watchers]) {
        // A listener that throws or rejects must not fail the requests in whose course it is called.
        const tell = async (): Promise<void> => listener?.(event)
        tell().catch((error) => console.error('headgate: a store listener failed.', error))
      }
    }
  }
}
