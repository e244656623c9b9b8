import type { Awaitable } from '../../base/awaitable.ts'
import { FOREVER } from '../../base/duration.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import { windowEnd } from '../../limits/algorithms/fixed-window.ts'
import type { Decision } from '../../limits/decision.ts'
import type { StoreAnswer } from '../../limits/store.ts'
import type { Standing } from './algorithms.ts'
import { Counter, type Place } from './counter.ts'

/** More than any count, so that a limit of this size shows a count as it is. */
const UNREACHED = 2 ** 48

interface Target {
  readonly key: string
  /** For a sliding window: the key of the window before. */
  readonly previousKey?: string
  readonly now: number
  /** The dynamic limit, if one is set. */
  readonly size: number | undefined
}

const readingOf = ({ claims }: StoreAnswer, index = 0): Decision => claims[0].readings[index]

/** A store that is down may refuse even to look, which shows no count. */
function countOf(answer: StoreAnswer, index = 0): number {
  const { allowed, remaining } = readingOf(answer, index)
  return allowed ? UNREACHED - remaining : 0
}

function sized(meter: Meter, size: number): Meter {
  const limit = Math.min(size, FOREVER)
  return { ...meter, limit, maxCost: limit || -1 }
}

/**
 * A window's count, which in the original may fall below 0. A stored count may not, so what a negative rate gives
 * beyond it is a second count, the surplus.
 */
export class WindowCounter {
  readonly #counter: Counter
  readonly #configured: readonly Meter[]
  /** The count and the surplus, without a limit. */
  readonly #both: readonly Meter[]
  readonly #surplus: readonly Meter[]

  constructor(place: Place, algorithm: 'fixed-window' | 'sliding-window', limit: number, window: number) {
    this.#counter = new Counter(place, { algorithm, limit, window })
    const { meter } = this.#counter
    const count = sized(meter, UNREACHED)
    this.#configured = [meter]
    this.#surplus = [{ ...count, space: meter.space.replace(':', '-surplus:') }]
    this.#both = [count, ...this.#surplus]
  }

  /** Takes `rate` units, or gives back a negative number of them. */
  async change({ key, previousKey, now, size }: Target, rate: number): Promise<Standing> {
    const counter = this.#counter
    const { windowMs, limit } = counter.meter
    const reset = windowEnd(now, windowMs)
    const expiry = previousKey ? reset + windowMs : reset
    if (rate < 0) await this.#giveBack(key, -rate, now, expiry)
    const cost = Math.max(rate, 0)
    const meters = size === undefined ? this.#configured : [sized(counter.meter, size)]
    // Asked in one turn, these share a round trip. At a window's start the previous one still counts in full.
    const [[first], [surplus], previous] = await Promise.all([
      counter.send(now, counter.take(key, cost, meters)),
      counter.send(now, counter.take(key, 0, this.#surplus)),
      previousKey ? counter.send(reset - windowMs, counter.take(previousKey, 0, this.#both)) : undefined,
    ])
    const previousCount = previous ? countOf(previous[0]) - countOf(previous[0], 1) : 0
    let extra = countOf(surplus) - Math.floor((1 - (now % windowMs) / windowMs) * previousCount)
    const allowance = (size ?? limit) + extra
    let answer = first
    if (!readingOf(first).allowed && extra > 0) {
      const widened = [sized(counter.meter, allowance)]
      ;[answer] = await counter.send(now, counter.take(key, cost, widened))
      extra = 0
    }
    const { degraded } = answer
    const { allowed, remaining } = readingOf(answer)
    const left = remaining + extra
    if (allowed && left < 0 && cost > 0)
      await counter.send(now, counter.refund(key, cost, this.#configured, expiry, degraded))
    const standing = { success: allowed && left >= 0, remaining: Math.max(left, 0), reset, degraded }
    if (standing.success || cost === 0 || degraded) return standing
    // The original's fixed window counts every call, and its sliding one any that finds a unit left.
    if (!previousKey) return { ...standing, ceiling: FOREVER }
    const found = allowed ? left + cost : left
    return found > 0 ? { ...standing, ceiling: allowance - 1 + cost } : standing
  }

  /** Counts units past the limit, unless that would take the count above `ceiling`. */
  add(key: string, units: number, now: number, ceiling: number): Awaitable<unknown> {
    const counter = this.#counter
    return counter.send(now, counter.take(key, units, [sized(counter.meter, ceiling)]))
  }

  reset(key: string, now: number): Awaitable<unknown> {
    return this.#counter.send(now, this.#counter.reset(key, this.#both))
  }

  async #giveBack(key: string, units: number, now: number, expiry: number): Promise<void> {
    const counter = this.#counter
    const look = counter.take(key, 0, this.#both)
    const [before] = await counter.send(now, look, counter.refund(key, units, this.#configured, expiry))
    const beyond = units - countOf(before)
    // Without the store the count is not known, and the refund is sent when it is back.
    if (beyond > 0 && !before.degraded) await counter.send(now, counter.take(key, beyond, this.#surplus))
  }
}
