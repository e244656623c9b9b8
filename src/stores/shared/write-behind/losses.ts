import type { Warn } from '../../../base/warn.ts'

const QUIET_MS = 10_000
const MOST_NAMES = 20

type LossCode = 'USAGE_DROPPED' | 'USAGE_UNCONFIRMED'

/** Units of usage, by limit. */
export class Tally {
  total = 0
  readonly #byName = new Map<string, number>()

  add(name: string, units: number): void {
    const listed = this.#byName.has(name) || this.#byName.size < MOST_NAMES ? name : 'other limits'
    this.#byName.set(listed, (this.#byName.get(listed) ?? 0) + units)
    this.total += units
  }

  toString(): string {
    const names = Array.from(this.#byName, ([name, units]) => `${name} ${units}`).join(', ')
    return `${this.total} ${this.total === 1 ? 'unit' : 'units'} of usage (${names})`
  }
}

/** Counts the usage that is given up, and tells the totals at most every ten seconds. */
export class Losses {
  readonly #label: string
  readonly #warn: Warn
  readonly #tallies = { USAGE_DROPPED: new Tally(), USAGE_UNCONFIRMED: new Tally() }
  readonly #untold = new Set<LossCode>()
  #quietUntil = 0

  constructor(label: string, warn: Warn) {
    this.#label = label
    this.#warn = warn
  }

  get hasNews(): boolean {
    return this.#untold.size > 0
  }

  add(code: LossCode, name: string, units: number): void {
    this.#tallies[code].add(name, units)
    this.#untold.add(code)
  }

  report(atOnce = false): void {
    if (!this.hasNews || (!atOnce && performance.now() < this.#quietUntil)) return
    this.#quietUntil = performance.now() + QUIET_MS
    for (const code of this.#untold) {
      this.#untold.delete(code)
      const tally = this.#tallies[code]
      this.#warn(
        code,
        code === 'USAGE_DROPPED'
          ? `Too much is waiting for ${this.#label}. This process has dropped ${tally} in all.`
          : `${this.#label} cannot say whether it recorded ${tally} in all. They are not sent again.`,
      )
    }
  }
}
