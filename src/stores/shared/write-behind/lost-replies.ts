import type { StoreAnswer, StoreRequest } from '../../../limits/store.ts'
import type { Outcome } from '../backend.ts'
import { isStateFault } from '../errors.ts'
import { type Fate, Interrupted } from '../interrupted.ts'

const MAX_AWAITED = 100_000
/** How long a store that is up may take to tell. It is longer than a call can wait in the queue and for its keys. */
const PATIENCE_MS = 60_000
const LONGEST_TICK_MS = 1000

/** What became of one request. */
export type Result = StoreAnswer | 'not-applied' | 'unknown'

interface Awaited {
  readonly done: (result: Result) => void
  /** Absent while the back end has yet to give up on the request. */
  failure: Interrupted | undefined
  waitedMs: number
}

/** The requests that were sent and have had no answer. Each gets exactly one result. */
export class LostReplies {
  readonly #awaited = new Map<StoreRequest, Awaited>()
  readonly #beingAsked = new WeakSet<Interrupted>()
  #lookedAt = 0

  get isEmpty(): boolean {
    return this.#awaited.size === 0
  }

  /** A request that `hasRoom` comes from the backlog, which has its own bound. */
  expect(request: StoreRequest, done: Awaited['done'], hasRoom = false): void {
    // The replies to one object that is sent twice cannot be told apart.
    if ((!hasRoom && this.#awaited.size >= MAX_AWAITED) || this.#awaited.has(request)) done('unknown')
    else this.#awaited.set(request, { done, failure: undefined, waitedMs: 0 })
  }

  resolve(request: StoreRequest, result: Result): void {
    const awaited = this.#awaited.get(request)
    this.#awaited.delete(request)
    awaited?.done(result)
  }

  /** Takes what the back end made of a batch in the end. */
  learn(requests: readonly StoreRequest[], outcomes: readonly Outcome[] | Error): void {
    for (const [at, request] of requests.entries())
      this.#learnOne(request, outcomes instanceof Error ? outcomes : outcomes[at])
  }

  /** Asks the parts of the store that are up about their requests, and gives up on those that they never tell of. */
  inquire(isUp: (request: StoreRequest) => boolean): void {
    const now = performance.now()
    const tickMs = Math.min(now - this.#lookedAt, LONGEST_TICK_MS)
    this.#lookedAt = now
    for (const [request, awaited] of this.#awaited) {
      if (!isUp(request)) continue
      awaited.waitedMs += tickMs
      if (awaited.waitedMs > PATIENCE_MS) this.resolve(request, 'unknown')
      else if (awaited.failure && !this.#beingAsked.has(awaited.failure)) void this.#ask(awaited.failure)
    }
  }

  clear(): void {
    this.#awaited.clear()
  }

  #learnOne(request: StoreRequest, outcome: Outcome): void {
    const awaited = this.#awaited.get(request)
    if (!awaited) return
    if (!(outcome instanceof Error)) {
      this.resolve(request, Array.isArray(outcome?.claims) ? outcome : 'unknown')
    } else if (outcome instanceof Interrupted && outcome.requests.includes(request)) {
      awaited.failure = outcome
      if (outcome.fate) this.#learnFate(request, outcome.fate, outcome.requests.indexOf(request))
    } else {
      this.resolve(request, isStateFault(outcome) ? 'not-applied' : 'unknown')
    }
  }

  #learnFate(request: StoreRequest, fate: Fate, at: number): void {
    if (typeof fate === 'string') this.resolve(request, fate)
    else this.#learnOne(request, fate[at])
  }

  async #ask(failure: Interrupted): Promise<void> {
    this.#beingAsked.add(failure)
    // A store that cannot say yet is asked again.
    const fate = await failure.inquire().catch(() => undefined)
    this.#beingAsked.delete(failure)
    if (!fate) return
    for (const [at, request] of failure.requests.entries())
      if (this.#awaited.get(request)?.failure === failure) this.#learnFate(request, fate, at)
  }
}
