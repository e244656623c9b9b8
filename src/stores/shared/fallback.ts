import { FOREVER } from '../../base/duration.ts'
import type { Warn } from '../../base/warn.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import { Cells } from '../../limits/algorithms/cells.ts'
import { renameNewestLease } from '../../limits/algorithms/concurrency.ts'
import { isLive, type State } from '../../limits/algorithms/state.ts'
import { applyInPlace, applyRequest } from '../../limits/apply.ts'
import { banByHand, nextBan } from '../../limits/ban.ts'
import { isLease } from '../../limits/claim-parts.ts'
import { type Decision, RETRY_UNCOUNTED_MS, type Reason, reading } from '../../limits/decision.ts'
import { MemoryStore } from '../../limits/memory/store.ts'
import { readOnlyRecords } from '../../limits/records.ts'
import { unbounded, usedIn } from '../../limits/settling/unbounded.ts'
import type { Claim, ClaimAnswer, StoreAnswer, StoreRequest } from '../../limits/store.ts'
import { isDecision, isReservation, isUsage } from './operations.ts'

const MAX_SEEN_KEYS = 100_000
const MAX_LOCAL_KEYS = 250_000
const FULL_ADVICE =
  "It stands in for a shared store that is down. Restore that store, or set onStoreFailure: 'deny' on limits that must be exact."
/** The id of the one lease that stands for all those that the store holds. No real lease has it. */
const STAND_IN_LEASE = 0

const workspace = new Cells()

/** A state that is at least as spent as the one behind a reading. */
function stateBehind({ remaining, resetMs }: Decision, meter: Meter, now: number): State {
  const { name } = meter.algorithm
  const chargedAt = name === 'sliding-log' || name === 'concurrency' ? now + resetMs - meter.windowMs : now
  const state = workspace.load()
  meter.algorithm.step(state, meter, chargedAt, meter.maxCost - remaining, true)
  if (isLease(meter)) renameNewestLease(state, STAND_IN_LEASE)
  return state.toState()
}

const isLocal = ({ budget, meters }: Claim): boolean =>
  budget.onStoreFailure === 'local' || (budget.onStoreFailure === 'deny' && meters.length === 0)

const uncharged = (readings: Decision[]): ClaimAnswer => ({
  readings,
  marks: [],
  bannedMs: 0,
  banStarted: false,
})

function refusal({ meters }: Claim, reason: Reason): ClaimAnswer {
  return uncharged(
    meters.map(({ limit }) => ({ ...reading(limit, 0, RETRY_UNCOUNTED_MS, RETRY_UNCOUNTED_MS), reason })),
  )
}

/** The marks that a claim would have as the first charge of its key. */
export function freshMarks({ meters, cost }: Claim, now: number): number[] {
  return meters.map((meter) => {
    const state = workspace.load()
    meter.algorithm.step(state, unbounded(meter), now, cost, true)
    return meter.algorithm.mark(state)
  })
}

function answerWithoutCounts(claim: Claim, now: number): ClaimAnswer {
  if (claim.budget.onStoreFailure !== 'allow') return refusal(claim, 'store-down')
  return uncharged(
    claim.meters.map((meter) => meter.algorithm.step(workspace.load(), meter, now, claim.cost, false)),
  )
}

/** The answer to a decision that a working store has no time for. Passing it uncounted would loosen the limit. */
export function refuseAsBusy({ claims }: StoreRequest): StoreAnswer {
  return { ok: false, claims: claims.map((claim) => refusal(claim, 'store-busy')), degraded: true }
}

/** Answers by `onStoreFailure` while the store does not. */
export class Fallback {
  /** The bans and spent keys that the store last told of. Each moves to `#local` when an outage needs it. */
  readonly #seen = new MemoryStore(MAX_SEEN_KEYS)
  readonly #local = new MemoryStore(MAX_LOCAL_KEYS, FULL_ADVICE)
  readonly #asIfAdopted = readOnlyRecords((space, key, now) => {
    const seen = this.#seen.get(space, key, now)
    return seen && isLive(seen, now) ? seen : this.#local.get(space, key, now)
  })

  warnTo(warn: Warn): void {
    this.#local.warnTo(warn)
  }

  /** Takes note of an answer that the store gave. */
  observe(request: StoreRequest, answer: StoreAnswer): void {
    const { operation, claims } = request
    if (isDecision(operation)) {
      for (let at = 0; at < claims.length; at++)
        this.#observeClaim(claims[at], answer.claims[at], request.now)
    } else if (operation === 'settle') {
      this.#observeSettled(claims[0], answer.claims[0], request.now)
    } else if (operation === 'refund') {
      this.refunded(request)
    } else if (operation === 'ban' || operation === 'unban' || operation === 'reset') {
      this.#seen.decide([request])
      if (operation !== 'ban') this.#local.decide([request])
    }
  }

  /** Takes note of a refund to the store, also of one that has yet to reach it: its keys are no longer known to be spent. */
  refunded({ claims, now }: StoreRequest): void {
    for (const claim of claims) for (const meter of claim.meters) this.#forget(claim, meter, now)
  }

  decide(request: StoreRequest): StoreAnswer {
    const now = request.now ?? Date.now()
    const counted = request.claims.filter(isLocal)
    const fixed = request.claims.map((claim) =>
      isLocal(claim) ? undefined : answerWithoutCounts(claim, now),
    )
    const passes = fixed.every((answer) => !answer || answer.readings.every(({ allowed }) => allowed))
    const operation = passes ? request.operation : 'peek'
    const own = { operation, claims: counted, now, dryRun: passes && request.dryRun }
    const local = request.dryRun ? applyRequest(this.#asIfAdopted, own, now) : this.#count(own, now)
    let next = 0
    const claims = fixed.map((answer) => answer ?? local.claims[next++])
    const ok = passes && local.ok
    if (ok && operation !== 'peek') {
      // What passes uncounted may still be written afterwards, and only a charge with marks can be refunded.
      for (const [at, claim] of request.claims.entries())
        if (fixed[at] && claim.cost > 0 && isUsage(claim)) claims[at].marks = freshMarks(claim, now)
    }
    return { ok, claims, degraded: true }
  }

  /** Counts a `settle` that has yet to reach the store. */
  settle(request: StoreRequest): void {
    let [claim] = request.claims
    const { budget, key, cost, meters, terms } = claim
    if (budget.onStoreFailure !== 'local' || meters.length === 0) return
    const now = request.now ?? Date.now()
    if (!claim.degraded && !isReservation(claim)) {
      // The estimate is in the store's count and not in this one.
      const more = (terms?.actual ?? 0) - cost
      if (more < 0) this.refunded(request)
      if (more <= 0) return
      claim = { ...claim, cost: 0, marks: undefined, terms: { ...terms, actual: more } }
    }
    for (const meter of meters) this.#adopt(meter.space, key, now, meter)
    applyInPlace(this.#local, { operation: 'settle', claims: [claim], now }, now)
  }

  /** Refunds or renews charges that `decide` made. */
  amend(request: StoreRequest): StoreAnswer {
    return { ...this.#local.decide([request])[0], degraded: true }
  }

  clear(name: string): void {
    this.#seen.clear(name)
    this.#local.clear(name)
  }

  #count(request: StoreRequest, now: number): StoreAnswer {
    for (const { budget, meters, key } of request.claims) {
      this.#adopt(budget.banSpace, key, now)
      for (const meter of meters) this.#adopt(meter.space, key, now, meter)
    }
    return applyInPlace(this.#local, request, now)
  }

  #observeClaim(claim: Claim, answer: ClaimAnswer, clock: number | undefined): void {
    const { budget, meters, key } = claim
    if (budget.onStoreFailure === 'allow') return
    if (answer.bannedMs > 0) {
      const now = clock ?? Date.now()
      // A reset lifts only a ban that a limit started, and an answer does not say which kind it is.
      const byHand = budget.banSteps.length === 0
      const ban = byHand ? banByHand(answer.bannedMs, now) : nextBan(undefined, [answer.bannedMs], now)
      this.#remember(budget.banSpace, key, ban, now)
    } else {
      this.#seen.delete(budget.banSpace, key)
      this.#local.delete(budget.banSpace, key)
    }
    for (let index = 0; index < meters.length; index++) {
      const meter = meters[index]
      // A meter without a bound, as `usage` sends, is never spent, whatever the key's real limit is.
      if (meter.maxCost === FOREVER) continue
      const each = answer.readings[index]
      if (each.resetMs > 0 && meter.maxCost > 0 && (each.remaining === 0 || each.reason === 'limit')) {
        const now = clock ?? Date.now()
        this.#remember(meter.space, key, stateBehind(each, meter, now), now, meter)
      } else {
        this.#forget(claim, meter, clock)
      }
    }
  }

  #observeSettled(claim: Claim, answer: ClaimAnswer, clock: number | undefined): void {
    if (claim.budget.onStoreFailure === 'allow') return
    for (const [index, meter] of claim.meters.entries()) {
      const each = answer.readings[index]
      if (meter.maxCost > 0 && usedIn(each) >= meter.maxCost) {
        const now = clock ?? Date.now()
        this.#remember(meter.space, claim.key, stateBehind(each, unbounded(meter), now), now, meter)
      } else {
        this.#forget(claim, meter, clock)
      }
    }
  }

  #forget(claim: Claim, meter: Meter, now: number | undefined): void {
    this.#seen.delete(meter.space, claim.key)
    if (!isLease(meter)) return
    const claims = [{ ...claim, meters: [meter], marks: [STAND_IN_LEASE] }]
    this.#local.decide([{ operation: 'refund', claims, now }])
  }

  #remember(space: string, key: string, state: State, now: number, meter?: Meter): void {
    // Reading is what makes a memory store drop its expired entries.
    this.#seen.get(space, key, now)
    if (state.length > 0) this.#seen.set(space, key, state, now, meter)
  }

  #adopt(space: string, key: string, now: number, meter?: Meter): void {
    const state = this.#seen.get(space, key, now)
    if (!state) return
    this.#seen.delete(space, key)
    if ((state.at(-1) as number) > now) this.#local.set(space, key, state, now, meter)
  }
}
