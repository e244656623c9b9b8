import type { Awaitable } from '../../base/awaitable.ts'
import { HeadgateError } from '../../base/errors.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import type { Documents } from '../../limits/documents.ts'
import {
  type Ban,
  type Budget,
  createClaim,
  type Store,
  type StoreAnswer,
  type StoreRequest,
} from '../../limits/store.ts'
import { documentsThrough } from '../../stores/url/documents.ts'

/** The most ids that one call takes. */
const IDS_PER_REMOVAL = 100

interface Used {
  readonly budget: Budget
  readonly key: string
  /** By their space. */
  readonly meters: Map<string, Meter>
  /** The spaces of its histories and notes, which outlast a plain reset. */
  readonly sideSpaces: Set<string>
}

/**
 * The store as the kit sees it during a check. An answer from the fallback is an error, and every key is noted,
 * so that it can be deleted by name without a walk over the database.
 */
export class ScratchStore implements Store {
  readonly shared = true
  readonly settles: boolean
  declare readonly keys?: (name: string) => AsyncIterable<readonly string[]>
  declare readonly documents?: Documents
  readonly #store: Store
  readonly #lastFault: () => Error | undefined
  readonly #used = new Map<string, Used>()
  readonly #written = new Set<string>()
  readonly #inFlight = new Set<Promise<unknown>>()
  #ended = false

  constructor(store: Store, lastFault: () => Error | undefined) {
    this.#store = store
    this.settles = store.settles === true
    if (store.keys) this.keys = store.keys.bind(store)
    if (store.documents) this.documents = this.#noting(store.documents)
    this.#lastFault = lastFault
  }

  async decide(requests: readonly StoreRequest[]): Promise<StoreAnswer[]> {
    this.#refuseIfEnded()
    for (const { budget, key, meters, terms } of requests.flatMap(({ claims }) => claims)) {
      const id = `${budget.name} ${key}`
      const used = this.#used.get(id) ?? { budget, key, meters: new Map(), sideSpaces: new Set() }
      for (const meter of meters) used.meters.set(meter.space, meter)
      for (const side of [terms?.note, ...meters.map(({ history }) => history)])
        if (side) used.sideSpaces.add(side.space)
      this.#used.set(id, used)
    }
    const answers = await this.#track(Promise.resolve(this.#store.decide(requests)))
    if (!answers.some(({ degraded }) => degraded)) return answers
    throw this.#lastFault() ?? new HeadgateError('STORE_FAILED', 'The store did not answer.')
  }

  bans(name: string, now: number | undefined): Awaitable<Ban[]> {
    this.#refuseIfEnded()
    return this.#store.bans(name, now)
  }

  clear(name: string): Awaitable<void> {
    this.#refuseIfEnded()
    return this.#store.clear(name)
  }

  /**
   * Takes no more calls, and deletes every count, ban and document once the calls under way have ended. With `byName`, for a
   * store whose reset leaves an empty record, it clears each limit.
   */
  async erase(byName: boolean): Promise<void> {
    this.#ended = true
    await Promise.allSettled(this.#inFlight)
    for (const ids = [...this.#written]; ids.length > 0; )
      await this.#store.documents?.remove(ids.splice(0, IDS_PER_REMOVAL))
    if (byName) {
      const names = new Set(Array.from(this.#used.values(), ({ budget }) => budget.name))
      for (const name of names) await this.#store.clear(name)
      return
    }
    const requests = [...this.#used.values()].flatMap(
      ({ budget, key, meters, sideSpaces }): StoreRequest[] => {
        const claims = [createClaim(budget, key, 0, [...meters.values()])]
        // A reset empties the space of its note, whatever that holds.
        const sides = Array.from(sideSpaces, (space): StoreRequest => {
          const note = { kind: 'once', space, token: 0, lifeMs: 1, max: 1 } as const
          return { operation: 'reset', claims: [createClaim(budget, key, 0, [], { note })], now: undefined }
        })
        // A reset leaves a manual ban.
        return [
          { operation: 'unban', claims, now: undefined },
          { operation: 'reset', claims, now: undefined },
          ...sides,
        ]
      },
    )
    await this.#store.decide(requests)
  }

  #noting(documents: Documents): Documents {
    const tracked = documentsThrough(async (work) => {
      this.#refuseIfEnded()
      return this.#track(work(documents))
    })
    return {
      ...tracked,
      write: (write) => {
        this.#written.add(write.id)
        return tracked.write(write)
      },
    }
  }

  #track<T>(call: Promise<T>): Promise<T> {
    this.#inFlight.add(call)
    return call.finally(() => this.#inFlight.delete(call))
  }

  #refuseIfEnded(): void {
    if (this.#ended) throw new Error('The check has ended.')
  }
}
