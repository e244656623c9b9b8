// Issuing signs nothing and stores nothing. A puzzle is the minute's seed and the client's network, the client adds a
// nonce, and the work itself binds the three together.

import { sha256 } from '@noble/hashes/sha2.js'
import { hexToBytes } from '@noble/hashes/utils.js'
import { COUNTER_DIGITS, NONCE_BYTES, type Puzzle } from './protocol.ts'
import type { Signer } from './signer.ts'
import { networkOfVisitor, timeOf, type Visitor } from './visitor.ts'

const MINUTE_MS = 60_000
/** In either direction, since another server's clock may be ahead. */
const VALID_MINUTES = 10
/** Longer than any one solution can be valid. */
export const NONCE_MEMORY_MS: number = (2 * VALID_MINUTES + 2) * MINUTE_MS
const MAX_CHECKED = 10_000
const SOLUTION = /^(\d{1,12})\.([\da-f]{32})\.([\da-f]{24})\./
const SEED_BYTES = 16

const encoder = /* @__PURE__ */ new TextEncoder()
const minuteOf = (visitor: Visitor): number => Math.floor(timeOf(visitor) / MINUTE_MS)

export class Puzzles {
  readonly #signers: readonly Signer[]
  readonly #parts: number
  readonly #seeds = new Map<number, string[]>()
  /** Nonces that have had a long check. Sent again, they are rejected for the price of a look. */
  readonly #checked = new Set<string>()
  readonly #message = new Uint8Array(128)
  readonly #numbers = new DataView(this.#message.buffer)

  constructor(signers: readonly Signer[], parts: number) {
    this.#signers = signers
    this.#parts = parts
  }

  issue(visitor: Visitor): Puzzle {
    const minute = minuteOf(visitor)
    return { minute, seed: this.#seedsOf(minute)[0], network: networkOfVisitor(visitor), parts: this.#parts }
  }

  /** The nonce of a solution that is right, fresh and this network's. */
  check(solution: string, visitor: Visitor, remembers: boolean): string | undefined {
    const [head, minute, seed, nonce] = SOLUTION.exec(solution) ?? []
    if (!head || solution.length !== head.length + this.#parts * COUNTER_DIGITS) return undefined
    if (Math.abs(minuteOf(visitor) - Number(minute)) > VALID_MINUTES) return undefined
    if (!this.#seedsOf(Number(minute)).includes(seed) || this.#checked.has(nonce)) return undefined
    const right = this.#countRight(seed, networkOfVisitor(visitor), nonce, solution.slice(head.length))
    if (right > 1 && remembers) {
      if (this.#checked.size >= MAX_CHECKED) this.#checked.clear()
      // A copy, since a slice would keep the whole header alive.
      this.#checked.add([...nonce].join(''))
    }
    return right === this.#parts ? nonce : undefined
  }

  /** How many parts are right before the first that is wrong. Each hashes seed, network, nonce, part and counter. */
  #countRight(seed: string, network: string, nonce: string, counters: string): number {
    this.#message.set(hexToBytes(seed))
    const nonceAt = SEED_BYTES + encoder.encodeInto(network, this.#message.subarray(SEED_BYTES, 96)).written
    this.#message.set(hexToBytes(nonce), nonceAt)
    const partAt = nonceAt + NONCE_BYTES
    const message = this.#message.subarray(0, partAt + 6)
    for (let part = 0; part < this.#parts; part++) {
      const at = part * COUNTER_DIGITS
      this.#numbers.setUint16(partAt, part)
      this.#numbers.setUint32(partAt + 2, Number.parseInt(counters.slice(at, at + COUNTER_DIGITS), 36))
      const hash = sha256(message)
      // The three hex digits of KEY_PREFIX.
      if (hash[0] !== 0 || hash[1] >= 16) return part
    }
    return this.#parts
  }

  #seedsOf(minute: number): string[] {
    let seeds = this.#seeds.get(minute)
    if (seeds) return seeds
    if (this.#seeds.size > 4 * VALID_MINUTES) this.#seeds.clear()
    seeds = this.#signers.map((sign) => sign(`headgate seed ${minute}`))
    this.#seeds.set(minute, seeds)
    return seeds
  }
}
