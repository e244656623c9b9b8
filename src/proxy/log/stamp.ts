/** When a request was decided, and its place among those of the same millisecond. Replay sorts by the two. */
export interface Stamp {
  at: number
  seq: number
}

let lastSeq = 0
let current: Stamp | undefined

/** `count` keeps that many places free, from the stamp's own on. */
export function newStamp(count = 1): Stamp {
  lastSeq += count
  return { at: Date.now(), seq: lastSeq - count + 1 }
}

/**
 * The stamp of a decision that a shared store made at `at`, by its own clock. Other processes were deciding too, so
 * the order within that millisecond is unknown. But all that passed in it did fit, and nothing refused fits after them.
 */
export function sharedStamp(at: number, passed: boolean): Stamp {
  return { at, seq: passed ? 0 : 1 }
}

/** Runs `decide`, letting the store that it calls find the stamp, which the gate does not pass along. */
export function withStamp<T>(stamp: Stamp, decide: () => T): T {
  const outer = current
  current = stamp
  try {
    return decide()
  } finally {
    current = outer
  }
}

export function currentStamp(): Stamp | undefined {
  return current
}
