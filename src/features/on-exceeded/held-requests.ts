import type { Clock } from '../../base/clock.ts'
import type { Claim } from '../../limits/store.ts'

export const MAX_HELD = 10_000

interface Hold {
  readonly until: number
  /** It loses its marks when it is refunded, as when the client leaves. */
  readonly claim: Claim
}

/** The requests that growing delays hold. A place is taken with the decision, so that no burst can overshoot. */
export class HeldRequests {
  #holds: Hold[] = []
  #sweepAt = 64
  #sweptAt = Number.NaN

  isFull(now: number): boolean {
    if (this.#holds.length >= this.#sweepAt && now !== this.#sweptAt) {
      this.#holds = this.#holds.filter(({ until, claim }) => until > now && claim.marks !== undefined)
      this.#sweepAt = Math.min(MAX_HELD, 2 * this.#holds.length + 64)
      this.#sweptAt = now
    }
    return this.#holds.length >= MAX_HELD
  }

  add(claim: Claim, until: number): void {
    this.#holds.push({ until, claim })
  }
}

const byClock = /* @__PURE__ */ new WeakMap<Clock, HeldRequests>()

/** The process has one table. A replay or a test, whose time is its own, has another. */
export function heldOn(clock: Clock = Date.now): HeldRequests {
  const held = byClock.get(clock) ?? new HeldRequests()
  byClock.set(clock, held)
  return held
}
