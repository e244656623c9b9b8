import type { Decision } from './decision.ts'
import type { Claim } from './store.ts'

class Existing {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is how a subclass adds a private field to `target`
    return target
  }
}

/**
 * Ties a decision to the charge behind it. A private field leaves the decision a plain object that
 * compares and serialises as its documented fields, at a fraction of a WeakMap's cost.
 */
export class RefundHandle extends Existing {
  #claim: Claim | undefined
  readonly #key: string | undefined
  readonly #mark: number | undefined

  /** With `key` and `mark`, `claim` is only a pattern that many decisions share, which spares each its own. */
  constructor(decision: Decision, claim: Claim | undefined, key?: string, mark?: number) {
    super(decision)
    this.#claim = claim
    this.#key = key
    this.#mark = mark
  }

  /** The charge that can still be refunded. */
  static claimOf(decision: object): Claim | undefined {
    if (!(#claim in decision) || !decision.#claim) return undefined
    const key = decision.#key
    return key === undefined
      ? decision.#claim
      : { ...decision.#claim, key, marks: [decision.#mark as number] }
  }

  static exists(decision: object): boolean {
    return #claim in decision
  }

  /** `rest` is the part of the charge that can still be refunded. */
  static spend(decision: object, rest?: Claim): void {
    if (#claim in decision) decision.#claim = rest
  }
}
