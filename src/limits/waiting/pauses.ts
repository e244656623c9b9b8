import { type Awaitable, andThen, attempt } from '../../base/awaitable.ts'
import { type Budget, createClaim, type Store, type StoreAnswer, type StoreRequest } from '../store.ts'

const MAX_UNWRITTEN = 10_000

/**
 * A limiter's pauses. The store keeps a pause as a manual ban, which every release obeys at no further cost. Until the
 * store has taken it, this process holds the key by itself.
 */
export class Pauses {
  readonly #store: Store
  readonly #budget: Budget
  /** When each pause ends. */
  readonly #unwritten = new Map<string, number>()

  constructor(store: Store, budget: Budget) {
    this.#store = store
    this.#budget = budget
  }

  /** False when the store has failed. */
  start(key: string, durationMs: number, now: number | undefined): Awaitable<boolean> {
    const time = now ?? Date.now()
    const heldMs = Math.max(durationMs, this.heldMs(key, time))
    const until = time + heldMs
    this.#unwritten.delete(key)
    if (this.#unwritten.size >= MAX_UNWRITTEN) this.forget(this.#unwritten.keys().next().value as string)
    this.#unwritten.set(key, until)
    return attempt(
      () =>
        andThen(this.#write(key, heldMs, now), () => {
          if (this.#unwritten.get(key) === until) this.forget(key)
          return true
        }),
      () => false,
    )
  }

  /** How long this process still holds the key by itself. */
  heldMs(key: string, now: number | undefined): number {
    const until = this.#unwritten.get(key)
    if (until === undefined) return 0
    const leftMs = Math.max(0, until - (now ?? Date.now()))
    if (leftMs === 0) this.forget(key)
    return leftMs
  }

  /** The answer to a decision on a key that this process holds. Nothing for any other request. */
  refuse(request: StoreRequest): Awaitable<StoreAnswer[]> | undefined {
    const { operation, claims, now } = request
    const heldMs = this.heldMs(claims[0].key, now)
    if (heldMs === 0 || !(operation === 'take' || operation === 'try' || operation === 'peek'))
      return undefined
    return andThen(this.#store.decide([{ ...request, operation: 'peek' }]), ([answer]) => {
      const [claim] = answer.claims
      return [{ ...answer, ok: false, claims: [{ ...claim, bannedMs: Math.max(claim.bannedMs, heldMs) }] }]
    })
  }

  forget(key: string): boolean {
    return this.#unwritten.delete(key)
  }

  forgetAll(): void {
    this.#unwritten.clear()
  }

  /** It looks first, so that a store which ignores `atLeast` can cut a pause short only in a race between processes. */
  #write(key: string, askedMs: number, now: number | undefined): Awaitable<unknown> {
    const claims = [createClaim(this.#budget, key, 0, [])]
    return andThen(this.#store.decide([{ operation: 'peek', claims, now }]), ([seen]) => {
      const banMs = Math.max(askedMs, this.heldMs(key, now))
      if (seen.claims[0].bannedMs >= banMs) return undefined
      return this.#store.decide([{ operation: 'ban', claims, now, banMs, atLeast: true }])
    })
  }
}
