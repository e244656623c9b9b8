import { startTimer } from '../../base/sleep.ts'
import type { Deadline } from './backend.ts'
import { asError, storeFailed, timedOut, tooLate } from './errors.ts'
import { causeOf } from './interrupted.ts'
import { afterTurn } from './turn.ts'

const LEAST_PATIENCE_MS = 5000
/** How long a back end may go on extending a deadline while other processes keep it from its keys. */
export const LONGEST_CONTENTION_MS = 10_000
/** No turn of the event loop uses up more than this share of a timeout. It leaves enough turns for TLS and a log-in. */
const LEAST_TURNS = 16
/** A driver may hold a command until the turn ends, so it has surely left only by the second tick after. */
const TICKS_TO_LEAVE = 2

/**
 * A running timeout that counts the store's time, not this process's. A process that is busy reads replies and
 * sends the next command late, so the time is counted in ticks, and a tick that comes late counts as little more
 * than one on time. Its timer lives only as long as the call that it guards.
 */
export class Countdown implements Deadline {
  readonly #timeoutMs: number
  readonly #onPassed: () => void
  #budgetMs: number
  #spentMs = 0
  #startedAt = performance.now()
  #countedAt = this.#startedAt
  /** While a single reply is awaited: the ticks since its command, and since when the server has surely had it. */
  #silentTicks: number | undefined
  #silentSince = 0
  #cancel: (() => void) | undefined
  #controller: AbortController | undefined
  #expired = false

  constructor(timeoutMs: number, onPassed: () => void, armed = true) {
    this.#timeoutMs = this.#budgetMs = timeoutMs
    this.#onPassed = onPassed
    if (armed) this.arm()
  }

  get passed(): boolean {
    return this.#expired
  }

  get remainingMs(): number {
    return this.#expired ? 0 : Math.max(0, this.#budgetMs - this.#spentBy(performance.now()))
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#expired) this.#controller.abort()
    return this.#controller.signal
  }

  roundTrip(): void {
    this.#silentTicks = 0
  }

  extend(extraMs: number): void {
    this.#silentTicks = undefined
    this.restart(extraMs)
  }

  /** Gives the whole timeout again, and `extraMs` more. It never takes back time that a server may have been told of. */
  restart(extraMs = 0): void {
    const now = performance.now()
    this.#budgetMs = Math.max(this.#timeoutMs + extraMs, this.#budgetMs - this.#spentBy(now))
    this.#spentMs = 0
    this.#startedAt = this.#countedAt = this.#silentSince = now
  }

  /** Sets the timer. Put off until a command has left, it costs nothing but time spent waiting anyway. */
  arm(): void {
    const tickMs = Math.min(this.#timeoutMs / LEAST_TURNS / 2, this.#budgetMs - this.#spentMs)
    this.#cancel = startTimer(Math.max(1, Math.ceil(tickMs)), () => this.#tick())
  }

  stop(): void {
    this.#cancel?.()
    this.#cancel = undefined
  }

  /** Whether the store is making its first connection, which the timeout does not cover. */
  protected isExcused(): boolean {
    return false
  }

  /** Whether the store is known to have stopped answering, so that this process's own delay explains nothing. */
  protected isSilent(): boolean {
    return false
  }

  #spentBy(now: number): number {
    return this.#spentMs + Math.min(now - this.#countedAt, this.#timeoutMs / LEAST_TURNS)
  }

  #isOverdue(now: number): boolean {
    const hasLeft = (this.#silentTicks ?? 0) >= TICKS_TO_LEAVE
    const silentMs = this.isSilent() ? now - this.#startedAt : hasLeft ? now - this.#silentSince : 0
    return Math.max(this.#spentMs, silentMs) >= this.#budgetMs
  }

  #tick(): void {
    if (this.isExcused()) this.restart()
    const now = performance.now()
    this.#spentMs = this.#spentBy(now)
    this.#countedAt = now
    if (this.#silentTicks !== undefined && ++this.#silentTicks === TICKS_TO_LEAVE) this.#silentSince = now
    if (!this.#isOverdue(now)) return this.arm()
    // Timers run before sockets are read, so the reply may be here already.
    const cancel = this.#cancel
    afterTurn(() => {
      if (this.#cancel !== cancel) return
      if (this.#isOverdue(now)) this.#expire()
      else this.arm()
    })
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

/** How long a call that no request waits for may take. */
export const patienceFor = (timeoutMs: number): number => Math.max(timeoutMs, LEAST_PATIENCE_MS)

/** Runs work of any length, which fails once it has shown no progress for a while. */
export function patiently<T>(
  label: string,
  timeoutMs: number,
  work: (progress: () => void, deadline: Deadline) => Promise<T>,
): Promise<T> {
  const patienceMs = patienceFor(timeoutMs)
  return new Promise((resolve, reject) => {
    const deadline = new Countdown(patienceMs, () => reject(timedOut(label, patienceMs)))
    const run = async (): Promise<T> => work(() => deadline.restart(), deadline)
    run()
      .finally(() => deadline.stop())
      .then(resolve, (error) => reject(storeFailed(label, causeOf(asError(error)))))
  })
}
