import { isolatesRequests } from '../../base/runtime.ts'
import type { StoreRequest } from '../../limits/store.ts'
import type { CircuitBreaker } from './circuit-breaker.ts'
import { probeLike } from './probe.ts'
import type { Retries } from './retries.ts'
import type { WriteBehind } from './write-behind/write-behind.ts'

const CHECK_EVERY_MS = 250

/**
 * Probes a store that is down, and sends what waited for it once it is up. Answers drive it as well as a timer, since
 * an edge runtime keeps no timer between requests. The timer runs only while there is work, and keeps no process alive.
 */
export class Recovery {
  /** Absent until the store has missed some usage. */
  behind: WriteBehind | undefined
  readonly #breaker: CircuitBreaker
  readonly #retries: Retries
  readonly #sendProbe: (shard: number, probe: StoreRequest) => void
  #timer: ReturnType<typeof setTimeout> | undefined
  #flushAt = 0
  #closed = false

  constructor(
    breaker: CircuitBreaker,
    retries: Retries,
    sendProbe: (shard: number, probe: StoreRequest) => void,
  ) {
    this.#breaker = breaker
    this.#retries = retries
    this.#sendProbe = sendProbe
  }

  get hasWork(): boolean {
    return !this.#closed && (this.#breaker.isDown || !this.#retries.isEmpty || this.behind?.hasWork === true)
  }

  schedule(): void {
    if (this.#timer || !this.hasWork || isolatesRequests()) return
    this.#timer = setTimeout(() => {
      this.#timer = undefined
      this.run()
    }, CHECK_EVERY_MS)
    this.#timer.unref?.()
  }

  /** Does what is due. With `isBack`, a part of the store has just returned, so what waits for it is due now. */
  run(isBack = false): void {
    if (!this.hasWork) return
    for (const [shard, request] of this.#breaker.takeDueProbes()) this.#sendProbe(shard, probeLike(request))
    const now = performance.now()
    if (isBack || now >= this.#flushAt) {
      this.#flushAt = now + CHECK_EVERY_MS
      this.#retries.flush()
      this.behind?.run(isBack)
    }
    this.schedule()
  }

  /** Gives what waits one last try. */
  close(): Promise<void> {
    this.#closed = true
    clearTimeout(this.#timer)
    return this.#retries.flush(true)
  }
}
