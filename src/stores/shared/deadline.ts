import { startTimer } from '../../limits/sleep.ts'
import type { Deadline } from './backend.ts'
import { asError, storeFailed, timedOut, tooLate } from './errors.ts'
import { afterTurn } from './turn.ts'

const LEAST_PATIENCE_MS = 5000

/** A running time-out. Its timer lives only as long as the call that it guards. */
export class Countdown implements Deadline {
  readonly #timeoutMs: number
  readonly #onPassed: () => void
  #endsAt = 0
  #cancel: (() => void) | undefined
  #controller: AbortController | undefined
  #expired = false

  constructor(timeoutMs: number, onPassed: () => void, armed = true) {
    this.#timeoutMs = timeoutMs
    this.#onPassed = onPassed
    this.#endsAt = performance.now() + timeoutMs
    if (armed) this.arm()
  }

  get passed(): boolean {
    return this.#expired
  }

  get remainingMs(): number {
    return this.#expired ? 0 : Math.max(0, this.#endsAt - performance.now())
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#expired) this.#controller.abort()
    return this.#controller.signal
  }

  restart(): void {
    if (this.#expired) return
    this.#cancel?.()
    this.#endsAt = performance.now() + this.#timeoutMs
    this.arm()
  }

  /** Sets the timer. Put off until a command has left, it costs nothing but time spent waiting anyway. */
  arm(): void {
    // When this process was the slow one, the answer is waiting in a socket: timers run before it is read.
    const cancel = startTimer(this.#timeoutMs, () =>
      afterTurn(() => this.#cancel === cancel && this.#expire()),
    )
    this.#cancel = cancel
  }

  stop(): void {
    this.#cancel?.()
    this.#cancel = undefined
  }

  #expire(): void {
    this.#expired = true
    this.#onPassed()
    this.#controller?.abort()
  }
}

export function checkDeadline(deadline: Deadline): void {
  if (deadline.remainingMs <= 0) throw tooLate()
}

/** Runs work of any length, which fails once it has shown no progress for a while. */
export function patiently<T>(
  label: string,
  timeoutMs: number,
  work: (progress: () => void) => Promise<T>,
): Promise<T> {
  const patienceMs = Math.max(timeoutMs, LEAST_PATIENCE_MS)
  return new Promise((resolve, reject) => {
    const deadline = new Countdown(patienceMs, () => reject(timedOut(label, patienceMs)))
    const run = async (): Promise<T> => work(() => deadline.restart())
    run()
      .finally(() => deadline.stop())
      .then(resolve, (error) => reject(storeFailed(label, asError(error))))
  })
}
