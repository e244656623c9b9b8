import type { Control } from './control.ts'
import { bitsOf, type Groups, headOf, partsOf, rangeAround } from './ranges.ts'

const LEAST_WORDS = 64

/** Of the first `length` bits. */
function hashOf(groups: Groups, length: number): number {
  let hash = length
  for (let at = 0; at * 16 < length; at++) {
    hash = Math.imul(hash ^ headOf(groups, at, length), 0x9e3779b1)
    hash ^= hash >>> 15
  }
  return hash
}

/** Three of a word's bits, chosen apart from those that chose the word. */
function markOf(hash: number): number {
  const mixed = Math.imul(hash, 0x85ebca6b)
  return (1 << (mixed >>> 27)) | (1 << (mixed >>> 22)) | (1 << (mixed >>> 17))
}

/**
 * Range bans by their text. An address is looked for under each prefix length in use. A large map is slow to miss in,
 * so a Bloom filter with a word for each range rules out nearly all lengths first.
 */
export class RangeTable extends Map<string, Control> {
  readonly #ipv4Lengths: number[] = []
  readonly #ipv6Lengths: number[] = []
  #filter = new Int32Array(LEAST_WORDS)
  /** The ranges in the filter, those that have been removed since included. */
  #marked = 0

  override set(range: string, control: Control): this {
    const { size } = this
    super.set(range, control)
    if (this.size === size) return this
    if (this.#marked < this.#filter.length) this.#mark(range)
    else this.#markAnew()
    return this
  }

  /** Of the bans that cover an address, the one that ends last. It may have ended. */
  covering(address: string): Control | undefined {
    const lengths = this.#lengthsFor(address)
    if (lengths.length === 0) return undefined
    const groups = bitsOf(address)
    const filter = this.#filter
    let last: Control | undefined
    for (let at = 0; at < lengths.length; at++) {
      const hash = hashOf(groups, lengths[at])
      const mark = markOf(hash)
      if ((filter[hash & (filter.length - 1)] & mark) !== mark) continue
      const found = this.get(rangeAround(address, lengths[at]))
      if (found && found.until > (last?.until ?? 0)) last = found
    }
    return last
  }

  #lengthsFor(address: string): number[] {
    return address.includes(':') ? this.#ipv6Lengths : this.#ipv4Lengths
  }

  #mark(range: string): void {
    const [address, length] = partsOf(range)
    const lengths = this.#lengthsFor(address)
    if (!lengths.includes(length)) lengths.push(length)
    const hash = hashOf(bitsOf(address), length)
    this.#filter[hash & (this.#filter.length - 1)] |= markOf(hash)
    this.#marked++
  }

  #markAnew(): void {
    this.#filter = new Int32Array(2 ** Math.ceil(Math.log2(Math.max(LEAST_WORDS, 1.5 * this.size))))
    this.#marked = 0
    for (const range of this.keys()) this.#mark(range)
  }
}
