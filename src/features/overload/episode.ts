import type { Rank } from './priority.ts'

const QUIET_MS = 1000

/**
 * Which priorities are being shed. It takes a long queue to start, so that chance sheds nothing below capacity. From then
 * on the queue is kept short, until a second has passed in which that cost nothing.
 */
export class Episode {
  readonly #until = [-Infinity, -Infinity, -Infinity]

  covers(rank: Rank, now: number): boolean {
    return now < this.#until[rank]
  }

  end(): void {
    this.#until.fill(-Infinity)
  }

  /** Starts or prolongs it for a priority, and so for those below. */
  extend(rank: Rank, now: number): void {
    this.#until.fill(now + QUIET_MS, 0, rank + 1)
  }
}
