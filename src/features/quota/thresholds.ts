import { type Awaitable, allOf, andThen } from '../../base/awaitable.ts'
import { type Clock, readClock } from '../../base/clock.ts'
import type { ThresholdEvent } from '../../core/events.ts'
import type { Reporter } from '../../core/reporter.ts'
import type { NamedLimit } from '../../core/types.ts'
import { fixedWindow } from '../../limits/algorithms/fixed-window.ts'
import { settlementOf, tokenOf } from '../../limits/settling/requests.ts'
import { usedIn } from '../../limits/settling/unbounded.ts'
import { type Claim, type ClaimAnswer, createClaim, type Note, type Store } from '../../limits/store.ts'

export const MAX_SHARES = 10
const MAX_REMEMBERED = 100_000
/** Covers the time that a note takes to reach the store. */
const SPARE_MS = 3_600_000

/**
 * Fires a limit's `threshold` events. Every server that sees a share reached asks the store to note it, and the one
 * whose note is the first fires. So a lost answer or a refund can neither hide an event nor repeat it.
 */
export class Thresholds {
  readonly #name: string
  readonly #store: Store
  readonly shares: readonly number[]
  /** That of the window which the shares are of. */
  readonly #space: string
  /** What this process has already asked about, and until when it need not ask again. */
  readonly #asked = new Map<string, number>()
  readonly #events = new WeakMap<Note, ThresholdEvent>()
  /** Those of the latest request, for an answer that comes after an outage. */
  #reporter: Reporter | undefined
  #clock: Clock | undefined

  constructor({ name, store }: NamedLimit, shares: readonly number[], space: string) {
    this.#name = name
    this.#store = store
    this.shares = shares
    this.#space = space
  }

  attach(reporter: Reporter, clock: Clock | undefined): void {
    this.#reporter = reporter
    this.#clock = clock
  }

  /** Looks at the store's answer to a `take`, or to a `settle`, whose readings have no bound. */
  check(
    claim: Claim,
    { readings, marks }: ClaimAnswer,
    isSettle: boolean,
    isSpent = false,
  ): Awaitable<unknown> {
    const index = claim.meters.findIndex(({ space }) => space === this.#space)
    const meter = claim.meters[index]
    if (!meter || meter.unlimited || meter.maxCost <= 0 || !marks[index]) return
    const { remaining, resetMs } = readings[index]
    const size = meter.maxCost
    const used = isSettle ? usedIn(readings[index]) : size - remaining
    // Dividing keeps 7 of 100 at 0.07, where 0.07 × 100 is a little over 7.
    const reached = this.shares.filter((share) => used / size >= share || (isSpent && share === 1))
    // A window that slides has no periods, so there an event may come again after one window's time.
    const [period, lifeMs] =
      meter.algorithm === fixedWindow ? [marks[index], resetMs + SPARE_MS] : [0, meter.windowMs]
    const event = { type: 'threshold', limit: this.#name, key: claim.key, used, size, resetMs } as const
    return allOf(reached.map((share) => this.#ask(claim, { ...event, share }, period, lifeMs)))
  }

  /** Where every request has the same cost, what is left after a refusal is of no use, and so the whole is spent. */
  checkRefusal(claim: Claim, { readings }: ClaimAnswer): Awaitable<unknown> {
    const reading = readings[claim.meters.findIndex(({ space }) => space === this.#space)]
    if (reading?.reason !== 'limit' || !this.shares.includes(1)) return
    if (!this.#isNew(`spent ${claim.key}`, reading.retryAfterMs)) return
    // A refusal does not name its period. A settlement of nothing does.
    const look = settlementOf({ ...claim, marks: [] }, { actual: 0 })
    const asked = this.#store.decide([{ operation: 'settle', claims: [look], now: readClock(this.#clock) }])
    return andThen(asked, ([{ claims, degraded }]) => degraded || this.check(look, claims[0], true, true))
  }

  readonly onLateAnswer = (claim: Claim, answer: ClaimAnswer): void => {
    const note = claim.terms?.note
    if (note?.kind === 'once') this.#fire(note)
    else this.#reporter?.guard(() => this.check(claim, answer, true))
  }

  #ask({ budget, key }: Claim, event: ThresholdEvent, period: number, lifeMs: number): Awaitable<void> {
    const topic = `${event.share} ${period}`
    if (!this.#isNew(`${topic} ${key}`, lifeMs)) return
    const now = readClock(this.#clock)
    const owner = Math.floor(Math.random() * 2 ** 52)
    const space = `warned:${budget.name}`
    const note: Note = { kind: 'once', space, token: tokenOf(topic), lifeMs, max: 4 * MAX_SHARES, owner }
    this.#events.set(note, event)
    const claims = [createClaim(budget, key, 0, [], { note })]
    return andThen(this.#store.decide([{ operation: 'settle', claims, now }]), ([{ ok, degraded }]) => {
      if (ok && !degraded) this.#fire(note)
    })
  }

  /** False for what has been asked about within its `lifeMs`. */
  #isNew(question: string, lifeMs: number): boolean {
    const time = readClock(this.#clock) ?? Date.now()
    if ((this.#asked.get(question) ?? Number.NEGATIVE_INFINITY) > time) return false
    if (this.#asked.size >= MAX_REMEMBERED) this.#asked.clear()
    this.#asked.set(question, time + lifeMs)
    return true
  }

  #fire(note: Note): void {
    const event = this.#events.get(note)
    this.#events.delete(note)
    if (event) this.#reporter?.emit(event)
  }
}
