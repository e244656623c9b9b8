import type { Claim, Note, Terms } from '../../../limits/store.ts'
import { endOfWindow, estimateOf, workOf } from './amounts.ts'
import { type Backlog, setBounded } from './backlog.ts'
import type { KeptNotes } from './kept-notes.ts'
import type { Write } from './key-backlog.ts'
import { tellLateCharge } from './late-answers.ts'
import type { Losses } from './losses.ts'
import type { Result } from './lost-replies.ts'

interface Held {
  /** With the fallback's marks. */
  readonly claim: Claim
  readonly at: number
  /** The request that opens it in the store. */
  write: Write | undefined
  /** Whether the store may have had the `take` that the caller made. */
  isInDoubt: boolean
  /** Whether its estimate has joined the key's other usage, which leaves the id to this process alone. */
  isCharged: boolean
  settlement: { claim: Claim; at: number } | undefined
}

const SETTLED = 'settled'

const noteOf = ({ terms }: Claim): Note => (terms as Terms).note as Note
const idOf = (claim: Claim): string => `${noteOf(claim).space} ${noteOf(claim).token} ${claim.key}`

/**
 * The reservations that were made without the store. Each is opened there once the store is back, so that any process
 * can settle it. Until then, or if the store refuses it, this process settles it by itself.
 */
export class Reservations {
  readonly #held = new Map<string, Held | typeof SETTLED>()
  readonly #backlog: Backlog
  readonly #notes: KeptNotes
  readonly #losses: Losses

  constructor(backlog: Backlog, notes: KeptNotes, losses: Losses) {
    this.#backlog = backlog
    this.#notes = notes
    this.#losses = losses
  }

  /** Returns the function that is to hear what became of the caller's `take`, of whose claims this is at `index`. */
  add(claim: Claim, at: number, index: number): (result: Result) => void {
    const held: Held = {
      claim,
      at,
      write: undefined,
      isInDoubt: true,
      isCharged: false,
      settlement: undefined,
    }
    setBounded(this.#held, idOf(claim), held)
    return (result) => {
      held.isInDoubt = false
      this.#learn(held, typeof result === 'object' && !result.ok ? 'not-applied' : result, index)
    }
  }

  has(claim: Claim): boolean {
    return this.#held.has(idOf(claim))
  }

  /** Settles a reservation that this process `has`. False the second time. */
  settle(claim: Claim, at: number): boolean {
    const held = this.#held.get(idOf(claim)) as Held | typeof SETTLED
    if (held === SETTLED || at - held.at >= noteOf(held.claim).lifeMs) return false
    this.#held.set(idOf(claim), SETTLED)
    held.settlement = { claim, at }
    if (!held.isInDoubt && !held.write?.isSent) this.#settleHere(held)
    return true
  }

  clear(name: string): void {
    for (const [id, held] of this.#held)
      if (held !== SETTLED && held.claim.budget.name === name) this.#held.delete(id)
  }

  #learn(held: Held, result: Result, index: number): void {
    const { claim, settlement } = held
    if (result === 'unknown' || (result !== 'not-applied' && result.ok)) {
      if (result !== 'unknown') tellLateCharge(claim, result.claims[index])
      else
        this.#losses.add(
          'USAGE_UNCONFIRMED',
          claim.budget.name,
          settlement?.claim.terms?.actual ?? claim.cost,
        )
      this.#backlog.removeNote(claim, idOf(claim))
      if (settlement) this.#notes.keep(settlement.claim, settlement.at)
      else this.#held.delete(idOf(claim))
    } else if (settlement) {
      this.#settleHere(held)
    } else if (result !== 'not-applied') {
      this.#charge(held)
    } else if (!held.write) {
      this.#open(held)
    }
  }

  /** A `try` has no time of its own, so it will do only while the period that is billed goes on. */
  #open(held: Held): void {
    const { claim, at } = held
    const billed = claim.meters.filter(({ history }) => history)
    held.write = {
      operation: 'try',
      claim: { ...claim, marks: undefined, degraded: false },
      units: claim.cost,
      endsAt: Math.min(at + noteOf(claim).lifeMs, ...billed.map((meter) => endOfWindow(meter, at))),
      done: (result) => this.#learn(held, result, 0),
    }
    this.#backlog.addNote(idOf(claim), held.write)
  }

  #charge(held: Held): void {
    const { claim, at, isCharged } = held
    held.isCharged = true
    held.write = undefined
    this.#backlog.removeNote(claim, idOf(claim))
    if (!isCharged) this.#backlog.add(claim, estimateOf(claim, claim.cost, at))
  }

  #settleHere(held: Held): void {
    const { claim } = held
    const { claim: settling, at } = held.settlement as NonNullable<Held['settlement']>
    const more = (settling.terms?.actual ?? 0) - claim.cost
    this.#charge(held)
    if (more !== 0) this.#backlog.add(claim, more > 0 ? workOf(claim, more, at) : estimateOf(claim, more, at))
  }
}
