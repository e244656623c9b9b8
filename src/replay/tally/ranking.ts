/** The first `count` of `items` in the order of `compare`, without sorting or copying them all. */
export function top<T>(items: Iterable<T>, count: number, compare: (a: T, b: T) => number): T[] {
  const best: T[] = []
  for (const item of items) {
    let at = best.length
    while (at > 0 && compare(item, best[at - 1]) < 0) at--
    if (at >= count) continue
    best.splice(at, 0, item)
    if (best.length > count) best.pop()
  }
  return best
}

/** Settles ties, so that a ranking does not depend on the order in which a table is walked. */
export const byName = (a: string, b: string): number => (a < b ? -1 : Number(a > b))

export interface Count {
  requests: number
  refused: number
}

export function mostRefusedFirst(a: Count, b: Count): number {
  return b.refused - a.refused || b.requests - a.requests
}
