import { isLease, leasesOf, partOf } from '../../limits/claim-parts.ts'
import type { StoreRequest } from '../../limits/store.ts'
import type { Outcome } from './backend.ts'
import { type Fate, Interrupted } from './interrupted.ts'
import { isUsage, needsRetry } from './operations.ts'

export const MAX_RETRIES = 100_000
const LONGEST_RETRY_MS = 3_600_000
const LEAST_RETRY_MS = 60_000

/** A refund that is sent again keeps the time at which it is given up. */
interface Refund extends StoreRequest {
  readonly giveUpAt?: number
}

interface Inquiry {
  readonly failure: Interrupted
  readonly requests: readonly StoreRequest[]
  readonly giveUpAt: number
}

export interface RetryHost {
  /** Whether the part of the store that a request goes to takes writes. */
  isUp(request: StoreRequest): boolean
  /** A refund that fails again comes back here. */
  send(refund: StoreRequest): unknown
  onWaiting(): void
  onFull(): void
}

/** The counts of a durable budget are usage, which is written behind and never given up. */
function withoutUsage(refund: Refund): Refund {
  if (!refund.claims.some(isUsage)) return refund
  const claims = refund.claims.map((claim) => (isUsage(claim) ? leasesOf(claim) : claim))
  return { ...refund, claims: claims.filter(({ marks }) => marks?.length) }
}

/** A refund of the claims' leases, or of all else. */
function refundOf(request: Refund, leases: boolean): Refund {
  const claims = request.claims.map((claim) => partOf(claim, (meter) => isLease(meter) === leases))
  return { ...request, operation: 'refund', claims: claims.filter(({ marks }) => marks?.length) }
}

function giveUpAtFor({ giveUpAt, claims }: Refund): number {
  const windows = claims.flatMap(({ meters }) => meters.map(({ windowMs }) => windowMs))
  return giveUpAt ?? performance.now() + Math.min(Math.max(LEAST_RETRY_MS, ...windows), LONGEST_RETRY_MS)
}

/**
 * Keeps the releases and refunds that have yet to reach the store. A lease has an id, so its release can be repeated
 * freely. Any other refund is repeated only when it is known not to have been applied.
 */
export class Retries {
  readonly #host: RetryHost
  #refunds: (Refund & { giveUpAt: number })[] = []
  #inquiries: Inquiry[] = []
  /** Refunds, and the requests of inquiries. */
  #size = 0

  constructor(host: RetryHost) {
    this.#host = host
  }

  get isEmpty(): boolean {
    return this.#size === 0
  }

  /** A request was answered without being sent. */
  unsent(request: StoreRequest): void {
    if (request.operation === 'refund') this.#keep(request)
  }

  /** A request was sent, and its caller could wait no longer. `learn` may tell more, now or later. */
  unanswered(request: StoreRequest): void {
    if (request.operation === 'refund') this.#keep(refundOf(request, true))
  }

  /** Takes what the back end made of requests whose callers have had another answer. */
  learn(requests: readonly StoreRequest[], result: readonly Outcome[] | Error): void {
    if (!(result instanceof Error)) {
      for (const [at, request] of requests.entries()) this.#learnOne(request, result[at])
    } else if (result instanceof Interrupted) {
      const known = requests.filter((request) => needsRetry(request) && result.requests.includes(request))
      if (known.length === 0 || !this.#makeRoom(known.length)) return
      this.#inquiries.push({
        failure: result,
        requests: known,
        giveUpAt: Math.max(...known.map(giveUpAtFor)),
      })
    }
  }

  /**
   * Sends what waits for a part of the store that is up, and forgets what is too old to matter. A last try also sends
   * the refunds for a part that was down when last seen.
   */
  async flush(isLastTry = false): Promise<void> {
    const now = performance.now()
    const [refunds, inquiries] = [this.#refunds, this.#inquiries]
    this.#refunds = []
    this.#inquiries = []
    const sent: unknown[] = []
    for (const refund of refunds) {
      const lapsed = now >= refund.giveUpAt
      if (!lapsed && !isLastTry && !this.#host.isUp(refund)) {
        this.#refunds.push(refund)
        continue
      }
      this.#size--
      if (!lapsed) sent.push(this.#host.send(refund))
    }
    for (const inquiry of inquiries) {
      if (now >= inquiry.giveUpAt) this.#size -= inquiry.requests.length
      else if (this.#host.isUp(inquiry.requests[0])) sent.push(this.#inquire(inquiry))
      else this.#inquiries.push(inquiry)
    }
    await Promise.allSettled(sent)
  }

  async #inquire(inquiry: Inquiry): Promise<void> {
    const { failure, requests } = inquiry
    let fate: Fate
    try {
      fate = await failure.inquire()
    } catch {
      this.#inquiries.push(inquiry)
      return
    }
    this.#size -= requests.length
    if (fate === 'unknown') return
    for (const request of requests) {
      if (fate !== 'not-applied') this.#learnOne(request, fate[failure.requests.indexOf(request)])
      else if (request.operation === 'refund') this.#keep(refundOf(request, false))
    }
    await this.flush()
  }

  #learnOne(request: StoreRequest, outcome: Outcome): void {
    if (outcome instanceof Error) return this.learn([request], outcome)
    // A lease that was taken for a caller who had stopped waiting has nobody to release it.
    const claims = outcome.claims.map(({ marks }, at) => ({ ...request.claims[at], marks, degraded: false }))
    this.#keep(refundOf({ ...request, claims }, true))
  }

  #keep(given: Refund): void {
    const refund = withoutUsage(given)
    if (refund.claims.length > 0 && this.#makeRoom(1))
      this.#refunds.push({ ...refund, giveUpAt: giveUpAtFor(refund) })
  }

  #makeRoom(count: number): boolean {
    const fits = this.#size + count <= MAX_RETRIES
    if (fits) {
      this.#size += count
      this.#host.onWaiting()
    } else {
      this.#host.onFull()
    }
    return fits
  }
}
