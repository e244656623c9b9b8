import type { Deadline } from '../shared/backend.ts'
import { tooLate } from '../shared/errors.ts'

/** Runs calls in order. One that is still waiting at its deadline leaves the line, which bounds it. */
export class OneAtATime {
  readonly #waiting = new Set<() => void>()
  #isBusy = false

  async run<T>(deadline: Deadline, work: () => Promise<T>): Promise<T> {
    if (this.#isBusy) await this.#turn(deadline)
    this.#isBusy = true
    try {
      return await work()
    } finally {
      const [next] = this.#waiting
      this.#isBusy = this.#waiting.delete(next)
      next?.()
    }
  }

  #turn({ signal }: Deadline): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiting.add(resolve)
      signal.addEventListener('abort', () => this.#waiting.delete(resolve) && reject(tooLate()))
    })
  }
}
