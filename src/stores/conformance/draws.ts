/** Random choices that a seed repeats. */
export class Draws {
  #seed: number

  constructor(seed: number) {
    this.#seed = Math.imul(seed, 0x2c1b3c6d) | 1
  }

  /** A whole number below `bound`, by xorshift. */
  below(bound: number): number {
    this.#seed ^= this.#seed << 13
    this.#seed ^= this.#seed >>> 17
    this.#seed ^= this.#seed << 5
    return Math.floor(((this.#seed >>> 0) / 2 ** 32) * bound)
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)]
  }
}
