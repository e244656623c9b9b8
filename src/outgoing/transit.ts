import type { Extension } from '../limits/settling/extension.ts'

/** A very short window must not flood the store, and a very long delay overflows a timer. */
const MIN_STEP_MS = 10
const MAX_STEP_MS = 3_600_000

/**
 * A call on its way to the API, which will count it at a moment that we cannot see. Its charge is kept from lapsing, and
 * is last extended at the latest moment at which the call can have arrived.
 */
export class Transit {
  readonly #charge: Extension
  #timer: ReturnType<typeof setTimeout> | undefined
  #extended: Promise<void> = Promise.resolve()
  #isQueued = false
  #isOver = false

  constructor(charge: Extension, maxMs: number) {
    this.#charge = charge
    this.#schedule(maxMs)
  }

  /** A response shows that the call has arrived. */
  arrived(): Promise<void> {
    const extended = this.failed()
    this.#isOver = true
    clearTimeout(this.#timer)
    return extended
  }

  /** A call that has failed or was aborted may still be on its way, so the timer runs on. */
  failed(): Promise<void> {
    return this.#isOver ? this.#extended : this.#extend()
  }

  /** Behind a slow store, one extension that has yet to start serves for all that fall due. */
  #extend(): Promise<void> {
    if (this.#isQueued) return this.#extended
    this.#isQueued = true
    this.#extended = this.#extended.then(() => {
      this.#isQueued = false
      // The call has been sent, and its outcome matters more to the caller than a store's fault.
      return this.#charge.extend().catch(() => {})
    })
    return this.#extended
  }

  #schedule(leftMs: number): void {
    const halfWindowMs = Math.floor(this.#charge.windowMs / 2)
    const stepMs = Math.min(leftMs, Math.max(halfWindowMs, MIN_STEP_MS), MAX_STEP_MS)
    this.#timer = setTimeout(() => {
      if (leftMs > stepMs) this.#schedule(leftMs - stepMs)
      else this.#isOver = true
      this.#extend()
    }, stepMs)
    // A call in progress keeps the process alive by itself. Only Node's timers have `unref`.
    this.#timer.unref?.()
  }
}
