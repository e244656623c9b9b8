import type { StoreEvent, StoreRequest } from '../../limits/store.ts'
import { describe } from './errors.ts'
import { printOutage } from './print.ts'

type Listener = (event: StoreEvent) => void

const FAILURES_TO_OPEN = 3
const FIRST_REST_MS = 100
const LONGEST_REST_MS = 1000
const PROBE_EVERY_MS = 1000
/** A failed shard that nothing has gone to for this long has left the cluster. */
const FORGET_SHARD_MS = 30_000
const KEY_FAULT_QUIET_MS = 60_000

interface Outage {
  /** A request that failed, whose keys lead to this shard. */
  readonly request: StoreRequest
  readonly since: number
  failedAt: number
  probeAt: number
  /** Failed round trips in a row. */
  failures: number
  restMs: number
  /** With the breaker open, when the next batch may try the server. */
  retryAt: number
}

/**
 * The circuit breaker and the outage reports. Any answer closes the breaker, so that a store which can only be read
 * still shows its bans. Only a write ends the outage.
 */
export class CircuitBreaker {
  readonly #label: string
  readonly #timeoutMs: number
  readonly #onEvent: Listener | undefined
  readonly #watchers = new Set<Listener>()
  readonly #outages = new Map<number, Outage>()
  #downAt = 0
  #upAt = Number.NEGATIVE_INFINITY
  #quietUntil = 0

  constructor(label: string, timeoutMs: number, onEvent: Listener | undefined) {
    this.#label = label
    this.#timeoutMs = timeoutMs
    this.#onEvent = onEvent
  }

  get isDown(): boolean {
    return this.#outages.size > 0
  }

  isUp(shard: number): boolean {
    return !this.#outages.has(shard)
  }

  isOpen(shard: number): boolean {
    return (this.#outages.get(shard)?.failures ?? 0) >= FAILURES_TO_OPEN
  }

  watch(listener: Listener): () => void {
    this.#watchers.add(listener)
    return () => void this.#watchers.delete(listener)
  }

  /** Whether a new batch may go to the server. An open breaker lets one through now and then, as a trial. */
  admits(shard: number): boolean {
    const outage = this.#outages.get(shard)
    if (!outage || outage.failures < FAILURES_TO_OPEN) return true
    const now = performance.now()
    if (now < outage.retryAt) return false
    outage.restMs = Math.min(outage.restMs * 2, LONGEST_REST_MS)
    // Set now as well as on failure, because an edge runtime may end the trial's request with no outcome.
    outage.retryAt = now + this.#timeoutMs + outage.restMs
    return true
  }

  /** As `admits`, without using up the trial. */
  wouldAdmit(shard: number): boolean {
    return !this.isOpen(shard) || performance.now() >= (this.#outages.get(shard) as Outage).retryAt
  }

  /** The failed shards that are due for a probe, each with a request that leads to it. */
  takeDueProbes(): [number, StoreRequest][] {
    const now = performance.now()
    const due = [...this.#outages].filter(([, { probeAt }]) => now >= probeAt)
    for (const [, outage] of due) outage.probeAt = now + PROBE_EVERY_MS
    return due.map(([shard, { request }]) => [shard, request])
  }

  failed(shard: number, error: Error, request: StoreRequest, sentAt: number): void {
    // A straggler from the last outage does not begin the next.
    if (sentAt < this.#upAt) return
    const now = performance.now()
    const begins = this.#outages.size === 0
    let outage = this.#outages.get(shard)
    if (!outage) {
      const probeAt = now + PROBE_EVERY_MS
      outage = {
        request,
        since: now,
        failedAt: now,
        probeAt,
        failures: 0,
        restMs: FIRST_REST_MS,
        retryAt: 0,
      }
      this.#outages.set(shard, outage)
    }
    outage.failures++
    outage.failedAt = now
    outage.retryAt = now + outage.restMs
    if (!begins) return
    this.#downAt = now
    const line = `${this.#label} is down, so onStoreFailure decides: ${describe(error)}`
    this.#report(line, { type: 'store-down', store: this.#label, error })
  }

  answered(shard: number): void {
    const outage = this.#outages.get(shard)
    if (!outage) return
    outage.failures = 0
    outage.restMs = FIRST_REST_MS
  }

  /** A write that was sent at `sentAt` has succeeded. One that was sent before the failure proves nothing. */
  wrote(shard: number, sentAt: number): void {
    if (this.#outages.size === 0) return
    const now = performance.now()
    for (const [each, { since, failedAt }] of this.#outages) {
      const isBack = each === shard ? sentAt >= since : now > failedAt + FORGET_SHARD_MS
      if (isBack) this.#outages.delete(each)
    }
    if (this.#outages.size > 0) return
    this.#upAt = now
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
    if (now < this.#quietUntil || this.#outages.size > 0) return
    this.#quietUntil = now + KEY_FAULT_QUIET_MS
    const store = this.#label
    const line = `${store} failed for one key, so onStoreFailure decides for it: ${describe(error)}`
    this.#report(line, { type: 'store-down', store, error }, { type: 'store-up', store, downMs: 0 })
  }

  #report(line: string, ...events: StoreEvent[]): void {
    if (!this.#onEvent) printOutage(line, this.#watchers)
    for (const event of events) {
      for (const listener of [this.#onEvent, ...this.#watchers]) {
        // A listener that throws or rejects must not fail the requests in whose course it is called.
        const tell = async (): Promise<void> => listener?.(event)
        tell().catch((error) => console.error('headgate: a store listener failed.', error))
      }
    }
  }
}
