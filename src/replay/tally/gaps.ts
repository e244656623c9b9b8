import type { Log } from '../log.ts'
import type { FileGaps } from '../read/file.ts'

/** What a replay could not see of its log. */
export interface Gaps {
  /** Requests whose path is missing or cannot be read. Only rules that name no path saw them. */
  withoutPath: number
  withoutStatus: number
  /** Lines that are sound, but no client's request. */
  leftOut: number
  /** The same for each file that has any. */
  gaps: FileGaps[]
}

export const linesLeftOut = ({ leftOut }: FileGaps): number =>
  leftOut.reduce((sum, { lines }) => sum + lines, 0)

/** Adds to what the log's reader found the paths that the gate cannot read, such as `/%zz`. */
export class GapTally {
  readonly #files: FileGaps[]

  constructor({ gaps }: Log) {
    this.#files = gaps.map((each) => ({ ...each, withoutPath: 0 }))
  }

  addWithoutPath(file: number): void {
    this.#files[file].withoutPath++
  }

  results(): Gaps {
    const gaps = this.#files.filter((each) => each.withoutPath + each.withoutStatus + linesLeftOut(each) > 0)
    const sum = (count: (file: FileGaps) => number): number =>
      gaps.reduce((total, file) => total + count(file), 0)
    return {
      withoutPath: sum((file) => file.withoutPath),
      withoutStatus: sum((file) => file.withoutStatus),
      leftOut: sum(linesLeftOut),
      gaps,
    }
  }
}
