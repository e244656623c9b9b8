import type { Awaitable } from '../base/awaitable.ts'
import { andThen } from '../base/awaitable.ts'
import { readClock } from '../base/clock.ts'
import { joined, NONE, plus } from '../base/short-list.ts'
import { sleep } from '../base/sleep.ts'
import { isQueue } from '../limits/algorithms/buckets.ts'
import { leasesOf } from '../limits/claim-parts.ts'
import type { Decision } from '../limits/decision.ts'
import { decisionOn } from '../limits/decision.ts'
import { queuesOf } from '../limits/queues/queues.ts'
import type { Claim, ClaimAnswer, Store, StoreAnswer } from '../limits/store.ts'
import type { EarlyResponse, RequestContext } from './context.ts'
import type { VerdictReason } from './events.ts'
import type { Match } from './matching/rule-set.ts'
import type { ResponseObserver } from './observer.ts'
import type { StoreCall } from './store-calls.ts'
import { callsFor, makeCall } from './store-calls.ts'
import type { NamedLimit } from './types.ts'

/** One limit's part in a request. */
export interface Charge {
  limit: NamedLimit
  match: Match
  claim: Claim
  answer: ClaimAnswer
  decision: Decision
  /** Of a charge that another runtime made, where only that can show whether a limit here would repeat it. */
  readonly fingerprint?: string
  /** Its leases have been given back. */
  isReleased?: true
  /** What it has come to, once that is no longer its claim's cost alone. */
  settled?: Settled
  /** The refused charge in whose place it draws on another budget. */
  standsFor?: Charge | undefined
  /** What its client gets in place of the limit's refusal. */
  offer?: Offer
}

export interface Offer {
  readonly reason: VerdictReason
  answer(context: RequestContext, refusal: EarlyResponse): Awaitable<EarlyResponse>
}

export interface Settled {
  readonly cost: number
  /** False while the true cost may yet be reported. */
  readonly isFinal: boolean
}

/** Where a request stands with one limit. */
export interface LimitInfo {
  name: string
  limit: number
  remaining: number
  resetMs: number
}

const SHORTEST_RENEWAL_MS = 10
const LONGEST_RENEWAL_MS = 3_600_000

/** What one check takes from the limits, and all that can then happen to it. */
export class Charges {
  readonly #context: RequestContext
  #delayMs = 0
  #leases: readonly Charge[] = NONE
  #shown: readonly Charge[] | undefined
  #refused = false
  #bannedMs = 0
  #decidedAt: number | undefined
  #lackedAddress = false
  /** Set when a charge depends on how the request ends. The check's driver must then show it the response. */
  observer: ResponseObserver | undefined
  /** Runs once no step has refused the request. */
  onAllowed: ((context: RequestContext) => void) | undefined

  constructor(context: RequestContext) {
    this.#context = context
  }

  /** How long the request must wait before it goes on. */
  get delayMs(): number {
    return this.#delayMs
  }

  /** The charges whose leases this check took, and its adapter must release. */
  get leases(): readonly Charge[] {
    return this.#leases
  }

  get holdsLeases(): boolean {
    return this.#leases.length > 0
  }

  /** The charges to describe in headers: those taken, or after a refusal those that were asked for. */
  get shown(): readonly Charge[] {
    return this.#shown ?? this.#context.state.charges
  }

  /** The longest ban that `take` found beside those in the charges' own answers. */
  get bannedMs(): number {
    return this.#bannedMs
  }

  /** Whether a store has refused, a limit in shadow mode aside. */
  get isRefused(): boolean {
    return this.#refused
  }

  /** Whether a limit had to count by the client's address, and there was none. */
  get lackedAddress(): boolean {
    return this.#lackedAddress
  }

  noteMissingAddress(): void {
    this.#lackedAddress = true
  }

  /** When a shared store first decided on the request, by that store's clock. */
  get decidedAt(): number | undefined {
    return this.#decidedAt
  }

  /** For a step that asks a store about the request without taking a charge. */
  noteDecision({ decidedAt }: StoreAnswer): void {
    this.#decidedAt ??= decidedAt
  }

  /**
   * Asks every store at once, and says whether all agreed. A request that any refuses ends up charged to none, whichever
   * step or check charged it.
   */
  take(charges: readonly Charge[]): Awaitable<boolean> {
    const { askStores } = this.#context.pipeline
    return andThen<unknown, boolean, Charges, readonly Charge[]>(
      askStores ? askStores(this.#context, charges) : this.ask(charges),
      Charges.#settle,
      this,
      charges,
    )
  }

  /** The first half of `take`: it gives each charge its store's answer. */
  ask(charges: readonly Charge[]): Awaitable<unknown> {
    const calls = callsFor(this.#context, charges)
    const { now, extras } = this.#context
    let pending: readonly Promise<void>[] = NONE
    for (let index = 0; index < calls.length; index++) {
      const recorded = andThen(
        makeCall(calls[index], now, extras.dryRun),
        Charges.#record,
        this,
        calls[index],
      )
      if (recorded) pending = plus(pending, recorded)
    }
    return pending.length > 1 ? Promise.all(pending) : pending.at(0)
  }

  /** Gives back what `ask` took, lets `change` replace claims, and asks anew. */
  askAgain(charges: readonly Charge[], change: () => void): Awaitable<unknown> {
    return andThen(this.#refundEach(charges, false), () => {
      this.#refused = false
      change()
      return this.ask(charges)
    })
  }

  static #record(
    [{ ok, claims, degraded, decidedAt }]: StoreAnswer[],
    self: Charges,
    { charges, shadow }: StoreCall,
  ): void {
    self.#decidedAt ??= decidedAt
    self.#refused ||= !ok && !shadow
    for (let at = 0; at < charges.length; at++) {
      const charge = charges[at]
      const answer = claims[at]
      charge.answer = answer
      charge.decision = decisionOn(charge.claim.meters, answer, degraded)
      charge.claim.marks = answer.marks
      charge.claim.degraded = degraded
    }
    for (let at = charges.length; at < claims.length; at++)
      self.#bannedMs = Math.max(self.#bannedMs, claims[at].bannedMs)
  }

  static #settle(_: unknown, self: Charges, charges: readonly Charge[]): Awaitable<boolean> {
    if (self.#refused) {
      const refunded = self.refund(charges)
      self.#shown = self.#bannedMs > 0 ? NONE : charges
      return andThen(refunded, () => false)
    }
    const { state, pipeline } = self.#context
    state.bansChecked = true
    if (!pipeline.mode.repeats) state.charges = joined(state.charges, charges)
    else if (charges.length > 0) self.#shown = joined(self.#shown ?? NONE, charges)
    for (let index = 0; index < charges.length; index++) {
      const { limit, decision } = charges[index]
      if (!limit.shadow) self.#delayMs = Math.max(self.#delayMs, decision.delayMs)
      if (limit.holdsLeases) self.#leases = plus(self.#leases, charges[index])
    }
    return true
  }

  /** Refunds all that the request has been charged, and `others`. One call of a batch refunds only its own. */
  refund(others: readonly Charge[] = NONE): Awaitable<void> {
    const { state, pipeline } = this.#context
    const earlier = pipeline.mode.repeats ? (this.#shown ?? NONE) : state.charges
    if (!pipeline.mode.repeats) state.charges = NONE
    this.#leases = NONE
    this.#delayMs = 0
    return this.#refundEach(joined(earlier, others), false)
  }

  /** Holds a request for its place in a leaky bucket. A client that leaves meanwhile is charged to nothing. */
  async waitForTurn(signal?: AbortSignal): Promise<void> {
    await sleep(this.#delayMs, signal)
    if (signal?.aborted) await this.refund()
  }

  /** Renews the leases until the function that it returns releases them. */
  holdLeases(): () => Promise<void> {
    const leases = this.#leases
    const windowMs = Math.min(
      ...leases.flatMap(({ claim }) => leasesOf(claim).meters.map((meter) => meter.windowMs)),
    )
    const renew = (): void => {
      for (const { limit, claim, isReleased } of leases) {
        if (claim.marks?.length && !isReleased)
          this.#context.reporter.guard(() => this.#amend('renew', limit.store, leasesOf(claim)))
      }
    }
    const timer = setInterval(
      renew,
      Math.min(Math.max(windowMs / 3, SHORTEST_RENEWAL_MS), LONGEST_RENEWAL_MS),
    )
    timer.unref?.()
    return () => {
      clearInterval(timer)
      return this.release()
    }
  }

  async release(): Promise<void> {
    await this.#refundEach(this.#leases, true)
  }

  /** The limits that the response's headers describe. */
  limits(): LimitInfo[] {
    return this.shown
      .filter(({ limit, answer }) => !limit.shadow && answer.readings.length > 0)
      .map(({ limit: { name }, decision: { limit, remaining, resetMs } }) => ({
        name,
        limit,
        remaining,
        resetMs,
      }))
  }

  /** Refunds those of the charges that were taken, or only their leases. None comes back twice. */
  #refundEach(charges: readonly Charge[], onlyLeases: boolean): Awaitable<void> {
    let pending: readonly Promise<unknown>[] = NONE
    for (const charge of charges) {
      const { limit, claim, isReleased, settled } = charge
      const part = onlyLeases || settled ? leasesOf(claim) : { ...claim }
      // A claim without marks is void. One whose leases alone came back can still be settled.
      if (onlyLeases) charge.isReleased = true
      else if (!isReleased) claim.marks = undefined
      if (isReleased || !part.marks?.length) continue
      const done = this.#amend('refund', limit.store, part)
      if (done instanceof Promise) pending = plus(pending, done)
    }
    if (pending.length > 0) return Promise.all(pending).then(() => {})
  }

  #amend(operation: 'refund' | 'renew', store: Store, claim: Claim): Awaitable<unknown> {
    // A lease ends later than the check that took it, so the check's own time will not do.
    const request = { operation, claims: [claim], now: readClock(this.#context.policy.clock) }
    return claim.meters.some(isQueue) ? queuesOf(store).decide(request) : store.decide([request])
  }
}
