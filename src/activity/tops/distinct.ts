const MOST_EXACT = 40
const HASH_DIGITS = 6
const INDEX_BITS = 8
const REGISTERS = 2 ** INDEX_BITS
const HASH_BITS = 31
const ZERO = '0'.charCodeAt(0)

/** `=` and each hash, or `~` and a character for each register. */
export const DISTINCT_TEXT = new RegExp(
  `^(?:=(?:[\\da-z]{${HASH_DIGITS}}){0,${MOST_EXACT}}|~[0-H]{${REGISTERS}})$`,
)

/** Spreads text evenly over 31 bits: FNV-1a, then a round of mixing. It is no defence against chosen text. */
export function spread(text: string): number {
  let hash = 0x811c9dc5
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193)
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35)
  return (hash ^ (hash >>> 16)) >>> 1
}

/** Counts distinct texts: exactly while they are few, and then as a HyperLogLog, with a standard error of 6.5%. */
export class Distinct {
  readonly #hashes = new Set<number>()
  #registers: Uint8Array | undefined

  add(text: string): void {
    this.#addHash(spread(text))
  }

  /** Takes the `text` of another. What both have seen counts once. */
  addAll(text: string): void {
    if (text[0] === '=') {
      for (let at = 1; at < text.length; at += HASH_DIGITS)
        this.#addHash(Number.parseInt(text.slice(at, at + HASH_DIGITS), 36))
      return
    }
    const registers = this.#registers ?? this.#giveUpExactness()
    for (let index = 0; index < REGISTERS; index++)
      registers[index] = Math.max(registers[index], text.charCodeAt(index + 1) - ZERO)
  }

  get isExact(): boolean {
    return !this.#registers
  }

  get count(): number {
    const registers = this.#registers
    if (!registers) return this.#hashes.size
    const empty = registers.filter((rank) => rank === 0).length
    const bias = 0.7213 / (1 + 1.079 / REGISTERS)
    const raw = (bias * REGISTERS ** 2) / registers.reduce((sum, rank) => sum + 2 ** -rank, 0)
    const estimate = raw <= 2.5 * REGISTERS && empty > 0 ? REGISTERS * Math.log(REGISTERS / empty) : raw
    return Math.max(MOST_EXACT + 1, Math.round(estimate))
  }

  get text(): string {
    if (this.#registers) return `~${String.fromCharCode(...this.#registers.map((rank) => ZERO + rank))}`
    return `=${Array.from(this.#hashes, (hash) => hash.toString(36).padStart(HASH_DIGITS, '0')).join('')}`
  }

  #addHash(hash: number): void {
    if (this.#registers) {
      const index = hash & (REGISTERS - 1)
      const rank = Math.clz32(hash >>> INDEX_BITS) - (32 - HASH_BITS + INDEX_BITS) + 1
      if (rank > this.#registers[index]) this.#registers[index] = rank
    } else if (this.#hashes.add(hash).size > MOST_EXACT) this.#giveUpExactness()
  }

  #giveUpExactness(): Uint8Array {
    this.#registers = new Uint8Array(REGISTERS)
    for (const hash of this.#hashes) this.#addHash(hash)
    this.#hashes.clear()
    return this.#registers
  }
}
