import type { Claim, Note, Terms } from '../../../limits/store.ts'
import { endOfWindow } from './amounts.ts'
import type { Backlog } from './backlog.ts'
import type { Write } from './key-backlog.ts'
import { tellLate } from './late-answers.ts'
import type { Losses } from './losses.ts'
import type { Result } from './lost-replies.ts'

/** Another process may have made a reservation during the same outage, and be about to write it. */
const RESERVATION_REPEATS = 5
const REPEAT_AFTER_MS = 2000
/** Room for a key's thresholds, beside its paths. */
const MOST_OTHER_NOTES = 40

/** Keeps the `settle` requests that have a note. */
export class KeptNotes {
  readonly #backlog: Backlog
  readonly #losses: Losses

  constructor(backlog: Backlog, losses: Losses) {
    this.#backlog = backlog
    this.#losses = losses
  }

  /** False when it was dropped, or settles a reservation for the second time. */
  keep(given: Claim, at: number): boolean {
    const { actual = 0, note: { kind, space, token, max, owner } = {} as Note } = given.terms as Terms
    const claim: Claim = { ...given, degraded: false, terms: { ...given.terms, at } }
    // A path counts once in each window, so the same token in a later window is another request.
    const endsAt =
      kind === 'distinct' ? Math.max(...claim.meters.map((meter) => endOfWindow(meter, at))) : Infinity
    const id = `${space} ${token} ${owner}`
    const notes = this.#backlog.find(claim)?.notes
    const known = notes?.get(id)
    if (known && (known.isSent || (known.endsAt as number) > at)) return kind !== 'reservation'
    // One scanner must not fill the backlog. By now it has enough waiting to spend its limit.
    if (kind === 'distinct' && !known && (notes?.size ?? 0) > max + MOST_OTHER_NOTES) {
      this.#losses.add('USAGE_DROPPED', claim.budget.name, actual)
      return false
    }
    let repeats = 0
    const write: Write = {
      operation: 'settle',
      claim,
      units: actual,
      endsAt,
      done: (result: Result) => {
        // A second `once` or `reservation` changes nothing, so these two need no fate.
        if (result === 'not-applied' || (result === 'unknown' && kind !== 'distinct')) return
        if (result === 'unknown') this.#losses.add('USAGE_UNCONFIRMED', claim.budget.name, actual)
        else if (result.ok) tellLate(claim, result.claims[0])
        else if (kind === 'reservation' && repeats++ < RESERVATION_REPEATS) {
          write.repeatAt = performance.now() + REPEAT_AFTER_MS
          return
        }
        this.#backlog.removeNote(claim, id)
      },
    }
    return this.#backlog.addNote(id, write)
  }
}
