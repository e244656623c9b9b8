import { detached } from '../../base/detached.ts'
import type { LogRecord } from '../record.ts'
import { ByClient } from '../tally/by-client.ts'
import { quantileOf, type Traffic } from './peaks.ts'

/** No limit on failures is worth suggesting past this, so no more of them are kept. */
const MAX_PEAK = 1000

interface History {
  requests: number
  failures: number
  /** When each failure in the window came, oldest first, by its path or its number. */
  recent: Map<string | number, number> | undefined
  peak: number
}

/** Finds the most failures that each client had within any one window. Times must come in order. */
export class FailurePeaks implements Traffic {
  /** The failures, and the clients that had any. */
  requests = 0
  clients = 0
  readonly #windowMs: number
  readonly #statuses: readonly number[]
  readonly #isByPath: boolean
  readonly #histories = new ByClient<History>()

  constructor(windowMs: number, statuses: readonly number[], isByPath: boolean) {
    this.#windowMs = windowMs
    this.#statuses = statuses
    this.#isByPath = isByPath
  }

  add(client: string, time: number, { status = 0, target = '' }: LogRecord): void {
    let history = this.#histories.get(client)
    if (!history) {
      history = { requests: 0, failures: 0, recent: undefined, peak: 0 }
      this.#histories.add(client, history)
    }
    history.requests++
    if (!this.#statuses.includes(status)) return
    this.requests++
    if (history.failures++ === 0) this.clients++
    history.recent ??= new Map()
    const { recent } = history
    for (const [key, at] of recent) {
      if (at > time - this.#windowMs) break
      recent.delete(key)
    }
    const key = this.#isByPath ? detached(target.split('?', 1)[0].slice(0, 200)) : history.failures
    if (recent.size < MAX_PEAK && !recent.has(key)) recent.set(key, time)
    history.peak = Math.max(history.peak, recent.size)
  }

  /** Clients that mostly fail are what the limit is for, so they must not set its size. */
  quantile(share: number): number {
    return quantileOf(this.#histories.values(), share, ({ requests, failures }) => failures * 2 <= requests)
  }
}
