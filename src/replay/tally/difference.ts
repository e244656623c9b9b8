import type { LogRecord } from '../record.ts'
import { ByClient } from './by-client.ts'
import { PathTable } from './paths.ts'
import { byName, type Count, top } from './ranking.ts'

export interface Change {
  /** Requests that only the second policy refuses. */
  newlyRefused: number
  /** Requests that only the first policy refuses. */
  newlyAllowed: number
}

export interface ClientChange extends Change {
  client: string
  requests: number
  refusedBefore: number
  refusedAfter: number
}

export interface PathChange extends Change {
  path: string
}

export interface Differences extends Change {
  clientsAffected: number
  clientsNewlyRefused: number
  topClients: ClientChange[]
  topPaths: PathChange[]
  topPathsExact: boolean
  /** For each step of the report's timeline. */
  timeline: { newlyRefused: number[]; newlyAllowed: number[] }
}

/** What the first policy did. */
export interface Baseline {
  readonly steps: number
  stepOf(time: number): number
  countOf(client: string): Count
}

const changed = ({ newlyRefused, newlyAllowed }: Change): number => newlyRefused + newlyAllowed
const unchanged = (client: string): Change & { client: string } => ({
  client,
  newlyRefused: 0,
  newlyAllowed: 0,
})
const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0)

/** Counts the requests that a second policy, or a shadow limit, decides the other way. Clients go by the first's names. */
export class Difference {
  readonly #baseline: Baseline
  readonly #clients = new ByClient<Change & { client: string }>()
  readonly #paths = new PathTable()
  readonly #timeline: Differences['timeline']
  #clientsNewlyRefused = 0

  constructor(baseline: Baseline) {
    const zeros = (): number[] => new Array(baseline.steps).fill(0)
    this.#baseline = baseline
    this.#timeline = { newlyRefused: zeros(), newlyAllowed: zeros() }
  }

  add(
    { time, target }: LogRecord,
    outcome: { client: string; hasPath: boolean },
    isNewlyRefused: boolean,
  ): void {
    const change = this.#clients.open(outcome.client, unchanged)
    const kind = isNewlyRefused ? 'newlyRefused' : 'newlyAllowed'
    if (change[kind]++ === 0 && isNewlyRefused) this.#clientsNewlyRefused++
    this.#timeline[kind][this.#baseline.stepOf(time)]++
    if (outcome.hasPath && target !== undefined) this.#paths.add(target, isNewlyRefused)
  }

  results(topCount: number): Differences {
    const clients = top(
      this.#clients.values(),
      topCount,
      (a, b) => changed(b) - changed(a) || byName(a.client, b.client),
    )
    return {
      newlyRefused: sum(this.#timeline.newlyRefused),
      newlyAllowed: sum(this.#timeline.newlyAllowed),
      clientsAffected: this.#clients.size,
      clientsNewlyRefused: this.#clientsNewlyRefused,
      topClients: clients.map(({ client, newlyRefused, newlyAllowed }) => {
        const { requests, refused } = this.#baseline.countOf(client)
        const refusedAfter = refused + newlyRefused - newlyAllowed
        return { client, requests, refusedBefore: refused, refusedAfter, newlyRefused, newlyAllowed }
      }),
      topPaths: this.#paths
        .top(topCount, (a, b) => b.requests - a.requests)
        .map(({ path, requests, refused }) => ({
          path,
          newlyRefused: refused,
          newlyAllowed: requests - refused,
        })),
      topPathsExact: this.#paths.isExact,
      timeline: this.#timeline,
    }
  }
}
