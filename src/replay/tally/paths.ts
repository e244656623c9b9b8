import { detached } from '../../base/detached.ts'
import { type Count, mostRefusedFirst, top } from './ranking.ts'

export interface PathCount extends Count {
  path: string
}

const MAX_PATHS = 50_000
const MAX_PATH_LENGTH = 200

/** Counts by path. A log may have a new path on every line, so the rarest are forgotten when the table fills. */
export class PathTable {
  /** Once paths have been forgotten, a count may be too low. */
  isExact = true
  readonly #maxPaths: number
  readonly #counts = new Map<string, PathCount>()

  constructor(maxPaths: number = MAX_PATHS) {
    this.#maxPaths = maxPaths
  }

  add(target: string, isRefused: boolean): void {
    const query = target.indexOf('?')
    const end = query < 0 ? target.length : query
    const path = end > MAX_PATH_LENGTH ? `${target.slice(0, MAX_PATH_LENGTH)}…` : target.slice(0, end)
    let count = this.#counts.get(path)
    if (!count) {
      if (this.#counts.size >= this.#maxPaths) this.#forgetRarest()
      count = { path: target.length > MAX_PATH_LENGTH ? detached(path) : path, requests: 0, refused: 0 }
      this.#counts.set(count.path, count)
    }
    count.requests++
    if (isRefused) count.refused++
  }

  top(count: number, compare: (a: Count, b: Count) => number = mostRefusedFirst): PathCount[] {
    return top(this.#counts.values(), count, compare)
  }

  /** Keeps at most a quarter of the table for the most requested paths, and another for the most refused. */
  #forgetRarest(): void {
    const all = [...this.#counts.values()]
    const floorOf = (field: keyof Count): number =>
      Float64Array.from(all.map((count) => count[field])).sort()[Math.floor(all.length * 0.75)]
    const [requests, refused] = [floorOf('requests'), floorOf('refused')]
    this.#counts.clear()
    for (const count of all)
      if (count.requests > requests || count.refused > refused) this.#counts.set(count.path, count)
    this.isExact = false
  }
}
