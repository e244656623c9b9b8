// A shared store tells only the millisecond in which it acted, and other processes were deciding too.

/**
 * The order within a millisecond, for a policy with later writes. While nothing is given back, all that passed did
 * fit, and nothing refused fits after them. So each refund ends a round, and a round has these places.
 */
export const PLACES = { passed: 0, charge: 0, banning: 1, ban: 1, refused: 2, refund: 2 } as const
const ROUND = 3
/** A place keeps the process's own order, since what a bucket gives back depends on who took from it first. */
const TURNS = 1e9

/** Answers come within a store's timeout, and only those of the same millisecond need each other. */
const KEPT_MILLISECONDS = 1024

/** For each recent millisecond of the store's, the turns in which this process asked for the refunds made in it. */
const refunds = new Map<number, number[]>()

/** A moment by a shared store's clock. Its `seq` is final once the store's other answers are in. */
export class SharedMoment {
  readonly at: number
  readonly #turn: number
  readonly #place: number
  readonly #refunds: number[]

  /** A store acts on one process's requests in the order of their `turn`. */
  constructor(at: number, turn: number, place: keyof typeof PLACES) {
    this.at = at
    this.#turn = turn
    this.#place = PLACES[place]
    this.#refunds = refunds.get(at) ?? []
    refunds.set(at, this.#refunds)
    if (refunds.size > KEPT_MILLISECONDS) refunds.delete(refunds.keys().next().value as number)
    if (place === 'refund') this.#refunds.push(turn)
  }

  get seq(): number {
    const round = this.#refunds.filter((turn) => turn < this.#turn).length
    return (round * ROUND + this.#place) * TURNS + (this.#turn % TURNS)
  }
}
