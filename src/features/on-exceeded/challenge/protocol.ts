// What the page and the gate agree on. The puzzle is a row of small ALTCHA v2 challenges, so that its time varies little.

/** Proxies in front remove a client's X-Headgate-* headers, so it cannot be one of those. */
export const SOLUTION_HEADER = 'headgate-solution'
/** On the answer to a solution that has earned a pass. A proxy in front may change the status. */
export const SOLVED_HEADER = 'headgate-solved'
export const PASS_COOKIE = 'headgate-pass'

/** Each part asks for a SHA-256 that starts with these hex digits, which takes 4,096 tries on average. */
export const KEY_PREFIX = '000'
export const NONCE_BYTES = 12
/** A counter is sent as this many digits of base 36. */
export const COUNTER_DIGITS = 4

/** What the page is given. */
export interface Puzzle {
  /** The minute in which it was issued. */
  readonly minute: number
  /** In hex. Only the secret's holder can know a minute's seed beforehand. */
  readonly seed: string
  /** The client's network. It is part of what is hashed, so a solution is of no use elsewhere. */
  readonly network: string
  readonly parts: number
}

/** `nonce` is the client's own, in hex. It becomes the id of the pass. */
export function writeSolution({ minute, seed }: Puzzle, nonce: string, counters: readonly number[]): string {
  const digits = counters.map((counter) => counter.toString(36).padStart(COUNTER_DIGITS, '0'))
  return [minute, seed, nonce, digits.join('')].join('.')
}
