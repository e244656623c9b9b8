import type { Awaitable } from '../../base/awaitable.ts'
import { hasLease } from '../../limits/claim-parts.ts'
import type { Claim, Store, StoreAnswer, StoreRequest } from '../../limits/store.ts'
import { packRequest } from '../../stores/shared/packing.ts'
import type { RelayedAnswer, RelayedRequest, ToPrimary } from './messages.ts'

interface Call {
  readonly limit: string
  resolve(answer: StoreAnswer): void
  reject(error: Error): void
}

/**
 * Sends a worker's requests for concurrency leases on a shared store through the primary process, which then knows
 * every lease. A worker that only reported its leases could end between the store's grant and its report.
 */
export class LeaseRelay {
  /** The concurrency limits that the primary process has on shared stores. */
  limits: readonly string[] = []
  readonly #send: (message: ToPrimary) => void
  readonly #wrapped = new WeakMap<Store, Store>()
  readonly #calls = new Map<number, Call>()
  /** The marks of charges that the primary's fallback made, where alone they can be refunded. */
  readonly #degraded = new WeakMap<readonly number[], string>()
  readonly #gathering: RelayedRequest[] = []
  #lastId = 0

  constructor(send: (message: ToPrimary) => void) {
    this.#send = send
  }

  /** The store as the worker's policy uses it. Requests without a lease go straight to it. */
  readonly wrap = (store: Store): Store => {
    if (!store.shared) return store
    const wrapped = this.#wrapped.get(store) ?? {
      shared: true,
      settles: store.settles === true,
      documents: store.documents,
      ...(store.keys && { keys: store.keys.bind(store) }),
      decide: (requests) => this.#decide(store, requests),
      bans: (name, now) => store.bans(name, now),
      clear: (name) => store.clear(name),
    }
    this.#wrapped.set(store, wrapped)
    return wrapped
  }

  receive(answers: readonly RelayedAnswer[]): void {
    for (const { id, answer } of answers) {
      const call = this.#calls.get(id) as Call
      this.#calls.delete(id)
      if (typeof answer === 'string') call.reject(new Error(answer))
      else {
        if (answer.degraded) for (const { marks } of answer.claims) this.#noteDegraded(marks, call.limit)
        call.resolve(answer)
      }
    }
  }

  #noteDegraded(marks: readonly number[], limit: string): void {
    if (marks.length > 0) this.#degraded.set(marks, limit)
  }

  #decide(store: Store, requests: readonly StoreRequest[]): Awaitable<StoreAnswer[]> {
    if (this.limits.length === 0) return store.decide(requests)
    const limits = requests.map(({ claims }) => this.#limitOf(claims))
    if (limits.every((limit) => limit === undefined)) return store.decide(requests)
    return Promise.all(
      requests.map(async (request, at) => {
        const limit = limits[at]
        return limit === undefined ? (await store.decide([request]))[0] : this.#relay(limit, request)
      }),
    )
  }

  /** The limit by which the primary process finds the store, for claims that must go there. */
  #limitOf(claims: readonly Claim[]): string | undefined {
    for (const claim of claims) {
      if (!hasLease(claim) && !claim.degraded) continue
      // A shadow's or prefetch's budget is named after its limit.
      const [name] = claim.budget.name.split('~')
      if (this.limits.includes(name)) return name
      if (!hasLease(claim) && claim.marks) return this.#degraded.get(claim.marks)
    }
    return undefined
  }

  #relay(limit: string, request: StoreRequest): Promise<StoreAnswer> {
    const id = ++this.#lastId
    if (this.#gathering.push({ id, limit, request: packRequest(request) }) === 1) {
      setImmediate(() => this.#send({ type: 'relay', requests: this.#gathering.splice(0) }))
    }
    return new Promise((resolve, reject) => this.#calls.set(id, { limit, resolve, reject }))
  }
}
