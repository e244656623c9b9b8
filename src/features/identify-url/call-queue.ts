import { HeadgateError } from '../../base/errors.ts'

const MAX_RUNNING = 100
const MAX_WAITING = 1000

/** Bounds the calls in flight, and those that wait for their turn. */
export class CallQueue {
  readonly #waiting = new Set<() => void>()
  #running = 0

  async run<T>(call: () => Promise<T>, signal: AbortSignal): Promise<T> {
    if (this.#running < MAX_RUNNING) this.#running++
    else await this.#wait(signal)
    try {
      return await call()
    } finally {
      const [next] = this.#waiting
      if (this.#waiting.delete(next)) next()
      else this.#running--
    }
  }

  #wait(signal: AbortSignal): Promise<void> {
    if (this.#waiting.size >= MAX_WAITING)
      throw new HeadgateError(
        'IDENTIFY_BUSY',
        '100 calls to identify.url are running, and 1,000 are waiting.',
      )
    return new Promise((resolve, reject) => {
      this.#waiting.add(resolve)
      signal.addEventListener('abort', () => this.#waiting.delete(resolve) && reject(signal.reason))
    })
  }
}
