import { top } from './ranking.ts'
import type { Outcome } from './tally.ts'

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

export interface Differences extends Change {
  /** By the second policy. */
  refused: number
  clientsRefused: number
  clientsAffected: number
  topClients: ClientChange[]
}

const changed = ({ newlyRefused, newlyAllowed }: Change): number => newlyRefused + newlyAllowed

/** Finds the requests on which two policies disagree. Clients go by the name that the first gives them. */
export class Difference {
  readonly #clients = new Map<string, ClientChange>()
  /** Those that the second refuses, by the names that it gives them. */
  readonly #refusedClients = new Set<string>()
  #refusedAfter = 0

  add(before: Outcome, after: Outcome): void {
    const { client } = before
    let change = this.#clients.get(client)
    if (!change) {
      change = { client, requests: 0, refusedBefore: 0, refusedAfter: 0, newlyRefused: 0, newlyAllowed: 0 }
      this.#clients.set(client, change)
    }
    change.requests++
    if (before.isRefused) change.refusedBefore++
    if (after.isRefused) {
      change.refusedAfter++
      this.#refusedAfter++
      this.#refusedClients.add(after.client)
    }
    if (after.isRefused && !before.isRefused) change.newlyRefused++
    if (before.isRefused && !after.isRefused) change.newlyAllowed++
  }

  results(topCount: number): Differences {
    const affected = [...this.#clients.values()].filter((change) => changed(change) > 0)
    return {
      refused: this.#refusedAfter,
      clientsRefused: this.#refusedClients.size,
      newlyRefused: affected.reduce((sum, change) => sum + change.newlyRefused, 0),
      newlyAllowed: affected.reduce((sum, change) => sum + change.newlyAllowed, 0),
      clientsAffected: affected.length,
      topClients: top(affected, topCount, (a, b) => changed(b) - changed(a)),
    }
  }
}
