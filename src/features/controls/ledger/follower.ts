import { type Clock, readClock } from '../../../base/clock.ts'
import { isolatesRequests } from '../../../base/runtime.ts'
import { within } from '../../../base/within.ts'
import { keepAlive } from '../../../core/lifecycle/wait-until.ts'
import type { Ledger } from './ledger.ts'

export const POLL_MS = 1000
/** A request starts the next read itself once a timer would have. */
const OVERDUE_MS = 1200
/** A change must act within 2 seconds, so a request does not go by anything older. */
const STALE_MS = 1900
const LONGEST_WAIT_MS = 1000
const LONGEST_FIRST_WAIT_MS = 10_000
/** For this long after a read has failed, no request waits for the next. */
const DOWN_MS = 10_000

const since = (time: number, now: number): number => Math.abs(now - time)

/** Keeps the controls of a shared store current, whether or not a timer fires. */
export class Follower {
  /** When the last read that succeeded began. */
  currentAt = -Infinity
  /** Why the last read failed, if it did. */
  failure: Error | undefined
  /** A test's clock makes the controls stale as real time does. */
  clock: Clock | undefined
  readonly #ledger: Ledger
  readonly #afterRead: () => unknown
  #currentByClock: number | undefined
  #failedAt = -Infinity
  #askedAt = -Infinity
  #reading: Promise<void> | undefined
  #work: Promise<void> = Promise.resolve()

  /** `afterRead` follows each read, failed or not, and no request waits for it. It must not reject. */
  constructor(ledger: Ledger, afterRead: () => unknown = () => {}) {
    this.#ledger = ledger
    this.#afterRead = afterRead
    ledger.replica.isFollowed = true
  }

  /** Call it before each decision, and wait for what it returns. That is nothing unless the controls are stale. */
  attend(platform: unknown): Promise<void> | undefined {
    const now = Date.now()
    const isStale = since(this.currentAt, now) >= STALE_MS || (this.clock && this.#isStaleByClock())
    const isOverdue = since(this.#askedAt, now) >= OVERDUE_MS
    if (isStale && (!this.failure || since(this.#failedAt, now) >= DOWN_MS)) {
      const isFirst = this.currentAt === -Infinity
      if (!this.#reading || (isOverdue && !isFirst)) keepAlive(platform, this.poll())
      return within(isFirst ? LONGEST_FIRST_WAIT_MS : LONGEST_WAIT_MS, this.#reading).then(() => {})
    }
    if (!isOverdue || (this.#reading && since(this.#askedAt, now) < DOWN_MS)) return undefined
    const isKept = keepAlive(platform, this.poll())
    // There, work that nothing keeps alive dies with the request.
    return !isKept && isolatesRequests() ? within(LONGEST_WAIT_MS, this.#work).then(() => {}) : undefined
  }

  /** For a timer. */
  tick(): void {
    if (!this.#reading) void this.poll()
  }

  /** Reads the changes, and resolves after `afterRead`. It never rejects. */
  poll(): Promise<void> {
    this.#askedAt = Date.now()
    const reading = this.#read(this.#askedAt).then(() => {
      if (this.#reading === reading) this.#reading = undefined
    })
    this.#reading = reading
    this.#work = reading.then(async () => void (await this.#afterRead()))
    return this.#work
  }

  /** Resolves when the work of the last `poll` is done. */
  get work(): Promise<void> {
    return this.#work
  }

  async #read(askedAt: number): Promise<void> {
    try {
      const byClock = readClock(this.clock)
      await this.#ledger.refresh()
      this.currentAt = askedAt
      this.#currentByClock = byClock
      this.failure = undefined
    } catch (error) {
      this.failure = error as Error
      this.#failedAt = Date.now()
    }
  }

  #isStaleByClock(): boolean {
    return since(this.#currentByClock ?? -Infinity, readClock(this.clock) as number) >= STALE_MS
  }
}
