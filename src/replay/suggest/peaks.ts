import type { LogRecord } from '../record.ts'
import { ByClient } from '../tally/by-client.ts'

/** What a limit would count in a log, measured to find its size. */
export interface Traffic {
  readonly requests: number
  readonly clients: number
  add(client: string, time: number, record: LogRecord): void
  /** The peak that this share of the clients stayed within. */
  quantile(share: number): number
}

/** Counts the clients at each peak, so that it takes no memory for each of them. */
export function quantileOf<Client extends { peak: number }>(
  clients: Iterable<Client>,
  share: number,
  isCounted: (client: Client) => boolean = () => true,
): number {
  const counts = new Map<number, number>()
  let all = 0
  for (const client of clients) {
    if (!isCounted(client)) continue
    counts.set(client.peak, (counts.get(client.peak) ?? 0) + 1)
    all++
  }
  let left = Math.ceil(all * share)
  for (const [peak, count] of [...counts].sort(([a], [b]) => a - b)) {
    left -= count
    if (left <= 0) return peak
  }
  return 0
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
  readonly #clients = new ByClient<Pace>()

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
      this.#clients.add(client, { times: [time], oldest: 0, peak: 1 })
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
