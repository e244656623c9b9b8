import type { RequestPath } from '../../request/path.ts'
import { foldCase, isFolded } from '../../request/path.ts'
import type { Pattern } from './pattern.ts'
import { matchesPattern } from './pattern.ts'

/** How surely a request meets a rule. A rule restricts at any level, acts from `CANONICAL` and exempts at `SURE`. */
export const NO = 0
export const POSSIBLY = 1
export const CANONICAL = 2
export const SURE = 3
export type Certainty = typeof NO | typeof POSSIBLY | typeof CANONICAL | typeof SURE

export interface PathMatch<T> {
  readonly value: T
  readonly pattern: Pattern
  /** The reading of the path that matched. */
  readonly segments: readonly string[]
  readonly certainty: Certainty
}

class Branch<T> {
  readonly fixed: Map<string, Branch<T>> = new Map()
  any: Branch<T> | undefined
  /** The patterns whose head ends here. */
  readonly entries: Pick<PathMatch<T>, 'pattern' | 'value'>[] = []
}

/** One reading of a path on its way down the branches. */
interface Walk<T> {
  readonly segments: readonly string[]
  readonly folded: readonly string[]
  readonly best: Certainty
  readonly found: PathMatch<T>[]
}

function search<T>(walk: Walk<T>, start: Branch<T> | undefined, from: number): void {
  const { segments, folded, best, found } = walk
  for (let branch = start, depth = from; branch; branch = branch.any) {
    const { entries, fixed } = branch
    for (let index = 0; index < entries.length; index++) {
      const { pattern, value } = entries[index]
      if (!matchesPattern(pattern, folded, true)) continue
      found.push({ value, pattern, segments, certainty: matchesPattern(pattern, segments) ? best : POSSIBLY })
    }
    if (depth === folded.length) return
    const segment = folded[depth++]
    if (fixed.size > 0) search(walk, fixed.get(segment), depth)
  }
}

/** Finds every pattern that a path matches, in time that follows the path and not the number of patterns. */
export class PathIndex<T> {
  readonly #root = new Branch<T>()
  size = 0

  add(pattern: Pattern, value: T): void {
    let branch = this.#root
    for (const { fixed, foldedPrefix } of pattern.head) {
      const next = (fixed ? branch.fixed.get(foldedPrefix) : branch.any) ?? new Branch<T>()
      if (fixed) branch.fixed.set(foldedPrefix, next)
      else branch.any = next
      branch = next
    }
    branch.entries.push({ pattern, value })
    this.size++
  }

  /** The canonical reading's matches come first. A pattern appears once for each reading that it matches. */
  match(path: RequestPath): PathMatch<T>[] {
    const found = this.matchReading(path.segments, path.doubtful ? CANONICAL : SURE)
    for (const reading of path.otherReadings) this.matchReading(reading, POSSIBLY, found)
    // A rule may spell out the base path or a locale, but a parameter must not swallow one.
    if (path.mounted) this.matchReading(path.mounted, POSSIBLY, found, true)
    return found
  }

  /** Adds the matches of one reading to `found`, and returns that. None is surer than `best`. */
  matchReading(
    segments: readonly string[],
    best: Certainty,
    found: PathMatch<T>[] = [],
    fixedStart = false,
  ): PathMatch<T>[] {
    const folded = segments.every(isFolded) ? segments : segments.map(foldCase)
    const start = fixedStart ? this.#root.fixed.get(folded[0]) : this.#root
    search({ segments, folded, best, found }, start, fixedStart ? 1 : 0)
    return found
  }
}
