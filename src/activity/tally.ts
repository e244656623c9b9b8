export interface ClientCounts {
  client: string
  requests: number
  refused: number
}

/** A refused client is the one that an operator looks for, so it outlasts a merely busy one. */
const weightOf = ({ requests, refused }: ClientCounts): number => requests + 10 * refused

/**
 * Counts by client in bounded memory. At twice its size it forgets the lighter half, so among very many clients
 * a count may fall short, but it is never too high.
 */
export class Tally {
  readonly #size: number
  #counts = new Map<string, ClientCounts>()

  constructor(size: number) {
    this.#size = size
  }

  add(client: string, requests: number, refused: number): void {
    const known = this.#counts.get(client)
    if (known) {
      known.requests += requests
      known.refused += refused
      return
    }
    if (this.#counts.size >= 2 * this.#size) {
      this.#counts = new Map(this.heaviest(this.#size).map((each) => [each.client, each]))
    }
    this.#counts.set(client, { client, requests, refused })
  }

  addAll(counts: Iterable<ClientCounts>): void {
    for (const { client, requests, refused } of counts) this.add(client, requests, refused)
  }

  get all(): ClientCounts[] {
    return [...this.#counts.values()]
  }

  heaviest(count: number): ClientCounts[] {
    return this.all.sort((a, b) => weightOf(b) - weightOf(a)).slice(0, count)
  }
}
