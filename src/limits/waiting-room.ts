import type { Decision } from './decision.ts'
import { HeadgateError } from './errors.ts'
import { sleep, startTimer } from './sleep.ts'

const MAX_WAITERS = 100_000

export interface Waiter {
  /** Tries for the charge, starting no ban. */
  attempt(): Promise<Decision>
  /** What `attempt` would say, charging nothing. */
  look(): Promise<Decision>
  giveBack(decision: Decision): Promise<unknown>
  timeoutMs: number
  signal: AbortSignal | undefined
  /** Room can appear early when it is freed by another limiter or process, which sends no word. */
  pollMs: number
}

interface Place {
  /** Ends the sleep of the caller in this place. */
  wake?: () => void
}

/** The callers that wait for one key. */
class Line {
  first: Place
  readonly #behind = new Set<Place>()
  /** Kept, because a new iterator would step over every place that has been vacated. */
  readonly #turns = this.#behind.values()

  constructor(first: Place) {
    this.first = first
  }

  join(place: Place): Line {
    this.#behind.add(place)
    return this
  }

  /** False when nobody is left. */
  leave(place: Place): boolean {
    if (place === this.first) {
      if (this.#behind.size === 0) return false
      this.first = this.#turns.next().value as Place
      this.#behind.delete(this.first)
      this.first.wake?.()
    } else {
      this.#behind.delete(place)
    }
    return true
  }
}

/** Queues the callers of `wait`, key by key. Only the first in each line asks the store. */
export class WaitingRoom {
  readonly #lines = new Map<string, Line>()
  #waiters = 0

  /** Tells the first in line that room may have appeared. */
  nudge(key: string): void {
    this.#lines.get(key)?.first.wake?.()
  }

  nudgeAll(): void {
    for (const key of this.#lines.keys()) this.nudge(key)
  }

  async wait(key: string, waiter: Waiter): Promise<Decision> {
    const { signal } = waiter
    signal?.throwIfAborted()
    if (this.#waiters >= MAX_WAITERS) {
      throw new HeadgateError(
        'TOO_MANY_WAITERS',
        `${MAX_WAITERS} callers already wait. Give wait() a timeout.`,
      )
    }
    const decision = await this.#queue(key, waiter)
    if (decision.delayMs > 0) await sleep(decision.delayMs, signal)
    if (signal?.aborted) {
      await waiter.giveBack(decision)
      throw signal.reason
    }
    decision.delayMs = 0
    return decision
  }

  async #queue(
    key: string,
    { attempt, look, giveBack, signal, timeoutMs, pollMs }: Waiter,
  ): Promise<Decision> {
    const deadline = Date.now() + timeoutMs
    const place: Place = {}
    const line = this.#lines.get(key)?.join(place) ?? new Line(place)
    this.#lines.set(key, line)
    this.#waiters++
    let timedOut = false
    const wake = (): void => place.wake?.()
    const cancelTimeout = startTimer(timeoutMs, () => {
      timedOut = true
      wake()
    })
    signal?.addEventListener('abort', wake)
    try {
      for (;;) {
        signal?.throwIfAborted()
        // Made before asking the store, so that a nudge which comes meanwhile is not lost.
        const woken = new Promise<void>((resolve) => {
          place.wake = resolve
        })
        let napMs = Infinity
        if (line.first === place) {
          const decision = await attempt()
          // A leaky bucket takes back only its last place, so this is done before the next in line has a turn.
          if (decision.delayMs > Math.max(0, deadline - Date.now())) {
            await giveBack(decision)
            return asRefusal(await look(), decision.delayMs)
          }
          if (decision.allowed || timedOut || timeoutMs === 0 || decision.retryAfterMs === Infinity)
            return decision
          napMs = Math.min(decision.retryAfterMs, pollMs)
        } else if (timedOut) {
          return asRefusal(await look(), 1)
        }
        const cancelNap = startTimer(napMs, wake)
        await woken
        cancelNap()
      }
    } finally {
      cancelTimeout()
      signal?.removeEventListener('abort', wake)
      this.#waiters--
      if (!line.leave(place)) this.#lines.delete(key)
    }
  }
}

/** A caller can run out of time behind others even though its own cost would fit. */
function asRefusal(decision: Decision, retryAfterMs: number): Decision {
  return decision.allowed
    ? { ...decision, allowed: false, reason: 'limit', retryAfterMs, delayMs: 0 }
    : decision
}
