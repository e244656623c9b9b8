import type { Claim, StoreAnswer, StoreRequest, Terms } from '../../../limits/store.ts'
import { freshMarks } from '../fallback.ts'
import { isRepeatable, isReservation, isUsage } from '../operations.ts'
import { estimateOf, refundOf, workOf } from './amounts.ts'
import type { Backlog } from './backlog.ts'
import { KeptNotes } from './kept-notes.ts'
import { tellLate, tellLateCharge } from './late-answers.ts'
import type { Losses } from './losses.ts'
import type { LostReplies, Result } from './lost-replies.ts'
import { Reservations } from './reservations.ts'

/** What is to be done about one claim, once it is known what became of its request. */
interface FollowUp {
  readonly claim: Claim
  readonly units: number
  done(result: Result): void
}

const timeOf = ({ now }: StoreRequest): number => now ?? Date.now()

/**
 * Works out what the store lacks when it has not answered. The backlog is the difference between what callers were
 * told and what the store holds, so a later `settle` or `refund` only changes that difference.
 */
export class Intake {
  readonly reservations: Reservations
  readonly #backlog: Backlog
  readonly #replies: LostReplies
  readonly #losses: Losses
  readonly #notes: KeptNotes

  constructor(backlog: Backlog, replies: LostReplies, losses: Losses) {
    this.#backlog = backlog
    this.#replies = replies
    this.#losses = losses
    this.#notes = new KeptNotes(backlog, losses)
    this.reservations = new Reservations(backlog, this.#notes, losses)
  }

  /** A `take` or `try` got `answer` without the store. There is none for a part that a back end made of one. */
  take(request: StoreRequest, answer: StoreAnswer | undefined, wasSent: boolean): void {
    const at = timeOf(request)
    const followUps = request.claims.flatMap((given, index): FollowUp[] => {
      if (!isUsage(given)) return []
      // A gate changes its claims afterwards.
      const claim = { ...given, marks: answer?.claims[index].marks, degraded: true }
      if (!answer?.ok) return [{ claim, units: claim.cost, done: this.#undo(claim, at, index, !answer) }]
      const done = isReservation(claim)
        ? this.reservations.add(claim, at, index)
        : this.#charge(claim, at, index)
      return [{ claim, units: claim.cost, done }]
    })
    this.#follow(request, followUps, wasSent)
  }

  /** The store has not answered a refund of its own charges. */
  refund(request: StoreRequest, wasSent: boolean): void {
    const followUps = request.claims.filter(isUsage).map((claim): FollowUp => {
      const amounts = refundOf(claim, claim.cost)
      const done = (result: Result): void => {
        if (result === 'not-applied') this.#backlog.add(claim, amounts)
        else if (result === 'unknown') this.#lose(claim, claim.cost)
      }
      return { claim, units: claim.cost, done }
    })
    this.#follow(request, followUps, wasSent)
  }

  /** Takes back what the fallback had charged. True when some of it was usage. */
  refundDegraded(request: StoreRequest): boolean {
    let changed = false
    for (const claim of request.claims.filter(isUsage)) {
      const amounts = estimateOf(claim, -claim.cost, timeOf(request))
      changed = (amounts.length > 0 && this.#backlog.add(claim, amounts)) || changed
    }
    return changed
  }

  /** False when the `settle` is not kept. */
  settle(request: StoreRequest, wasSent: boolean): boolean {
    const claim = { ...request.claims[0] }
    const { actual = 0, at = timeOf(request) } = claim.terms as Terms
    if (isReservation(claim) && this.reservations.has(claim)) return this.reservations.settle(claim, at)
    if (isRepeatable(claim)) return this.#notes.keep(claim, at)
    if (!wasSent) return this.#keep(claim, at)
    const units = Math.abs(actual - claim.cost)
    const done = (result: Result): void => {
      if (result === 'not-applied') this.#keep(claim, at)
      else if (result === 'unknown') this.#lose(claim, units)
      else tellLate(claim, result.claims[0])
    }
    return this.#follow(request, [{ claim, units, done }], true)
  }

  #follow(request: StoreRequest, followUps: readonly FollowUp[], wasSent: boolean): boolean {
    const releases = wasSent ? followUps.map(({ claim, units }) => this.#backlog.hold(claim, units)) : []
    const finish = (result: Result): void => {
      for (const { done } of followUps) done(result)
      for (const release of releases) release?.()
    }
    if (wasSent) this.#replies.expect(request, finish)
    else finish('not-applied')
    return !releases.includes(undefined)
  }

  /** For a claim that passed. */
  #charge(claim: Claim, at: number, index: number): FollowUp['done'] {
    return (result) => {
      if (result === 'unknown') return this.#lose(claim, claim.cost)
      const amounts = estimateOf(claim, claim.cost, at)
      if (result === 'not-applied' || !result.ok) return void this.#backlog.add(claim, amounts)
      const answer = result.claims[index]
      for (const amount of amounts)
        this.#backlog.rememberMark(claim.key, amount, answer.marks[claim.meters.indexOf(amount.meter)])
      tellLateCharge(claim, answer)
    }
  }

  /** For a claim that the store may have charged, but that must not count. */
  #undo(claim: Claim, at: number, index: number, isPart: boolean): FollowUp['done'] {
    return (result) => {
      if (result === 'not-applied' || (result !== 'unknown' && !result.ok)) return
      if (isReservation(claim)) {
        this.#notes.keep({ ...claim, terms: { ...claim.terms, actual: 0 } }, at)
      } else if (result !== 'unknown') {
        this.#backlog.add(claim, refundOf({ ...claim, marks: result.claims[index].marks }, claim.cost))
        tellLateCharge(claim, result.claims[index])
      } else {
        this.#lose(claim, claim.cost)
        // The whole request counts as not applied and is written, so this part would be there twice.
        if (isPart)
          this.#backlog.add(claim, estimateOf({ ...claim, marks: freshMarks(claim, at) }, -claim.cost, at))
      }
    }
  }

  #keep(claim: Claim, at: number): boolean {
    const { actual = 0, note } = claim.terms as Terms
    const charged = claim.degraded && !claim.budget.durable ? 0 : claim.cost
    // Only the store knows whether a `distinct` note counts, so the charge is taken back and the note starts from nothing.
    const more = (note ? 0 : actual) - charged
    let isKept = true
    if (more > 0) isKept = this.#backlog.add(claim, workOf(claim, more, at))
    else if (more < 0)
      isKept = this.#backlog.add(claim, claim.degraded ? estimateOf(claim, more, at) : refundOf(claim, -more))
    return note && actual > 0 ? this.#notes.keep({ ...claim, cost: 0, marks: undefined }, at) : isKept
  }

  #lose({ budget }: Claim, units: number): void {
    if (units > 0) this.#losses.add('USAGE_UNCONFIRMED', budget.name, units)
  }
}
