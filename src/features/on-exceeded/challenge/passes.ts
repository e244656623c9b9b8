import type { Charge } from '../../../core/charges.ts'
import type { NamedLimit } from '../../../core/types.ts'
import { readBudget } from '../../../limits/budget.ts'
import { createClaim } from '../../../limits/store.ts'
import type { ChallengeSettings } from './options.ts'
import { isSameSignature, type Signer } from './signer.ts'
import { networkOfVisitor, timeOf, type Visitor } from './visitor.ts'

const PASS = /^([\da-f]{24})\.(\d{1,13})\.([\da-f]{32})$/
/** A pass's count keeps this many entries at most. */
const LOG_ENTRIES = 8

const signedText = (id: string, second: number | string, visitor: Visitor): string =>
  `headgate pass ${id} ${second} ${networkOfVisitor(visitor)}`

/** A pass is an id, the second at which it was earned, and a signature over both and the client's network. */
export class Passes {
  readonly #signers: readonly Signer[]
  readonly #settings: ChallengeSettings
  readonly #limits = new WeakMap<NamedLimit, NamedLimit>()

  constructor(signers: readonly Signer[], settings: ChallengeSettings) {
    this.#signers = signers
    this.#settings = settings
  }

  write(id: string, visitor: Visitor): string {
    const second = Math.floor(timeOf(visitor) / 1000)
    return `${id}.${second}.${this.#signers[0](signedText(id, second, visitor))}`
  }

  /** The id of a pass that is true, unexpired and this network's. */
  read(cookie: string, visitor: Visitor): string | undefined {
    const [, id, second, signature] = PASS.exec(cookie) ?? []
    // Another server's clock may be ahead.
    if (!id || Math.abs(timeOf(visitor) - Number(second) * 1000) >= this.#settings.lifetimeMs)
      return undefined
    const text = signedText(id, second, visitor)
    return this.#signers.some((sign) => isSameSignature(sign(text), signature)) ? id : undefined
  }

  /** Turns a charge to a limit into one to the pass's own budget under that limit. */
  standIn(charge: Charge, id: string): void {
    const { cost, terms } = charge.claim
    charge.standsFor = { ...charge }
    charge.limit = this.#limitFor(charge.limit)
    const { budget } = charge.limit
    charge.claim = createClaim(budget, `pass:${id}`, Math.min(cost, 1), budget.meters, terms)
  }

  /** Its window is the pass's lifetime, so nothing that was spent comes back in time to be used. */
  #limitFor(limit: NamedLimit): NamedLimit {
    let own = this.#limits.get(limit)
    if (own) return own
    const { budget: size, lifetimeMs } = this.#settings
    const { name, onStoreFailure } = limit.budget
    const options = {
      limit: size,
      window: lifetimeMs,
      resolution: Math.ceil(lifetimeMs / LOG_ENTRIES),
      onStoreFailure,
    }
    own = {
      ...limit,
      budget: readBudget(options, limit.field, `${name}~pass`),
      cost: 1,
      sizes: [],
      thresholds: undefined,
    }
    this.#limits.set(limit, own)
    return own
  }
}
