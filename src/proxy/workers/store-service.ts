import { readClock } from '../../base/clock.ts'
import type { Engine } from '../../core/engine.ts'
import { controlsOf, ledgerOf } from '../../features/controls/controls.ts'
import type { Store, StoreRequest } from '../../limits/store.ts'
import { type PackedRequest, unpackRequest } from '../../stores/shared/packing.ts'
import { causeOf } from '../cause.ts'
import { newStamp } from '../log/stamp.ts'
import { HeldLeases } from './held-leases.ts'
import type { DocumentsCall, RelayedAnswer, RelayedRequest, ToWorker } from './messages.ts'

/** The concurrency limits on shared stores, whose leases workers take through the primary process. */
export function relayedLimits({ policy }: Engine): Map<string, Store> {
  const limits = [...policy.limits.byName.values()].filter(
    ({ holdsLeases, store }) => holdsLeases && store.shared,
  )
  return new Map(limits.map(({ name, store }) => [name, store]))
}

/** Answers one worker's store requests in the primary process, and releases its leases when it ends. */
export class StoreService {
  readonly #engine: Engine
  readonly #memory: Store
  readonly #send: (message: ToWorker) => void
  readonly #leases: HeldLeases
  /** Keeps a limit that a reload removes, since the worker takes up the new policy a moment later. */
  readonly #stores: Map<string, Store>
  readonly #answers: RelayedAnswer[] = []

  constructor(engine: Engine, memory: Store, send: (message: ToWorker) => void) {
    this.#engine = engine
    this.#memory = memory
    this.#send = send
    this.#leases = new HeldLeases(() => readClock(engine.policy.clock))
    this.#stores = relayedLimits(engine)
  }

  /** For after a reload. */
  followPolicy(): void {
    for (const [name, store] of relayedLimits(this.#engine)) this.#stores.set(name, store)
  }

  /** Decides a batch on the memory store. */
  async decide(packed: readonly PackedRequest[]): Promise<void> {
    const stamp = newStamp(packed.length)
    const requests = packed.map((request) => unpackRequest({ ...request, now: request.now ?? stamp.at }))
    const answers = await this.#memory.decide(requests)
    for (let at = 0; at < requests.length; at++) this.#leases.note(this.#memory, requests[at], answers[at])
    this.#send({ type: 'answers', answers, stamp })
  }

  /** Asks a shared store. Each request is answered by itself, so that a slow store holds up no other. */
  async relay({ id, limit, request: packed }: RelayedRequest): Promise<void> {
    let answer: RelayedAnswer['answer']
    try {
      const request = this.#withListeners(unpackRequest(packed))
      const store = this.#leases.storeOf(request.claims[0]) ?? (this.#stores.get(limit) as Store)
      answer = (await store.decide([request]))[0]
      this.#leases.note(store, request, answer)
    } catch (error) {
      answer = causeOf(error)
    }
    if (this.#answers.push({ id, answer }) > 1) return
    setImmediate(() => this.#send({ type: 'relayed', answers: this.#answers.splice(0) }))
  }

  /** The memory store's documents are kept by its ledger. */
  async answerDocuments({ id, method, argument }: DocumentsCall): Promise<void> {
    const { documents } = (await ledgerOf(controlsOf(this.#memory))).shelf
    const answer = await documents[method](argument as never).then(
      (value) => ({ id, value }),
      (error) => ({ id, failure: causeOf(error) }),
    )
    this.#send({ type: 'documented', answer })
  }

  releaseLeases(): Promise<void> {
    return this.#leases.releaseAll()
  }

  /** Usage that a relayed request leaves unwritten is written from here, so its thresholds fire from here. */
  #withListeners(request: StoreRequest): StoreRequest {
    const { policy, reporter } = this.#engine
    const claims = request.claims.map((claim) => {
      const limit = policy.limits.byName.get(claim.budget.name)
      limit?.thresholds?.attach(reporter, policy.clock)
      const onLateAnswer = limit?.budget.onLateAnswer
      return onLateAnswer ? { ...claim, budget: { ...claim.budget, onLateAnswer } } : claim
    })
    return { ...request, claims }
  }
}
