import type { LogRecord } from '../record.ts'

/** What a limit would count in a log, measured to find its size. */
export interface Traffic {
  readonly requests: number
  readonly clients: number
  add(client: string, time: number, record: LogRecord): void
  /** The peak that this share of the clients stayed within. */
  quantile(share: number): number
}

export function quantileOf(clients: Iterable<{ peak: number }>, share: number): number {
  const peaks = Uint32Array.from(clients, ({ peak }) => peak).sort()
  return peaks[Math.ceil(peaks.length * share) - 1] ?? 0
}

interface Pace {
  /** Times of the client's requests. Those before `oldest` have left the window. */
  times: number[]
  oldest: number
  peak: number
}

/** Finds the most requests that each client sent within any one window. Times must come in order. */
export class Peaks implements Traffic {
  requests = 0
  readonly #windowMs: number
  readonly #clients = new Map<string, Pace>()

  constructor(windowMs: number) {
    this.#windowMs = windowMs
  }

  get clients(): number {
    return this.#clients.size
  }

  add(client: string, time: number): void {
    this.requests++
    const pace = this.#clients.get(client)
    if (!pace) {
      this.#clients.set(client, { times: [time], oldest: 0, peak: 1 })
      return
    }
    pace.times.push(time)
    while (pace.times[pace.oldest] <= time - this.#windowMs) pace.oldest++
    pace.peak = Math.max(pace.peak, pace.times.length - pace.oldest)
    if (pace.oldest * 2 >= pace.times.length) {
      pace.times = pace.times.slice(pace.oldest)
      pace.oldest = 0
    }
  }

  quantile(share: number): number {
    return quantileOf(this.#clients.values(), share)
  }
}
