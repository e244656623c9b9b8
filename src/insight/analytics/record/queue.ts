import type { AnalyticsStats } from '../../../activity/snapshot.ts'
import type { Reporter } from '../../../core/reporter.ts'
import { type BackgroundOptions, idleTimer } from '../../attach.ts'
import { nextTurn } from '../write/slices.ts'
import { BATCH_SIZE } from '../write/writer.ts'
import type { Hit } from './hit.ts'

const WRITE_AFTER_MS = 1000
const RETRY_AFTER_MS = 5000
/** Clients choose how long their headers are, so a count alone would not bound memory. */
const CHARACTERS_AN_ENTRY = 500

function sizeOf({ target, userAgent = '', referrer = '', host = '', city = '' }: Hit): number {
  return target.length + userAgent.length + referrer.length + host.length + city.length
}

export interface QueueOptions extends Pick<BackgroundOptions, 'waitUntil'> {
  readonly maxQueue: number
  readonly reporter: Reporter
  /** Writes all or nothing, and says how many were page views. */
  write(batch: readonly Hit[]): Promise<number>
}

/** Holds hits until they are written. A batch that fails stays at the front and is tried again. */
export class Queue {
  readonly #options: QueueOptions
  readonly #counts = { recorded: 0, dropped: 0, failures: 0 }
  #waiting: Hit[] = []
  #characters = 0
  #fresh = 0
  #retryAt = 0
  #closed = false
  #timer: ReturnType<typeof setTimeout> | undefined
  #last: Promise<void> = Promise.resolve()
  #next: Promise<void> | undefined

  constructor(options: QueueOptions) {
    this.#options = options
  }

  stats(): AnalyticsStats {
    return { ...this.#counts, queued: this.#waiting.length }
  }

  add(hit: Hit): void {
    const { maxQueue, waitUntil, reporter } = this.#options
    if (
      this.#closed ||
      this.#waiting.length >= maxQueue ||
      this.#characters > maxQueue * CHARACTERS_AN_ENTRY
    ) {
      this.#counts.dropped++
      if (!this.#closed)
        reporter.warn(
          'ANALYTICS_QUEUE_FULL',
          'Page views are dropped while their queue is full. Check the database, or raise maxQueue.',
        )
    } else {
      this.#waiting.push(hit)
      this.#characters += sizeOf(hit)
      this.#fresh++
    }
    if (this.#closed || (this.#retryAt > 0 && Date.now() < this.#retryAt)) return
    if (waitUntil) reporter.guard(waitUntil, this.flush())
    // At half, so that those which come before the write begins still fit.
    if (this.#fresh >= Math.min(BATCH_SIZE, maxQueue) / 2) this.flush()
    // This timer holds the process, so one that ends by itself writes first.
    else this.#timer ??= setTimeout(this.flush, WRITE_AFTER_MS)
  }

  /** Settles when what is waiting now has been written, or a write has failed. It never rejects. */
  readonly flush = (): Promise<void> => {
    this.#next ??= this.#last.then(nextTurn).then(() => this.#drain())
    this.#last = this.#next
    return this.#next
  }

  async close(): Promise<void> {
    this.#closed = true
    await this.flush()
    clearTimeout(this.#timer)
    this.#counts.dropped += this.#waiting.length
    this.#waiting = []
  }

  async #drain(): Promise<void> {
    clearTimeout(this.#timer)
    this.#timer = this.#next = undefined
    this.#fresh = 0
    try {
      for (let left = this.#waiting.length; left > 0; left -= BATCH_SIZE) {
        const batch = this.#waiting.slice(0, Math.min(left, BATCH_SIZE))
        const recorded = await this.#options.write(batch)
        this.#counts.recorded += recorded
        this.#waiting.splice(0, batch.length)
        for (const hit of batch) this.#characters -= sizeOf(hit)
      }
      this.#retryAt = 0
    } catch (error) {
      this.#counts.failures++
      this.#retryAt = Date.now() + RETRY_AFTER_MS
      clearTimeout(this.#timer)
      this.#timer = idleTimer(this.flush, RETRY_AFTER_MS)
      const { message, code = '' } = error as { message?: string; code?: string }
      this.#options.reporter.warn(
        'ANALYTICS_WRITE_FAILED',
        `Page views cannot be written, and wait: ${message || code}`,
        code,
      )
    }
  }
}
