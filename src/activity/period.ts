import { addCount, type Counts, sumOf } from './counts.ts'
import { type HistoryData, stepsOf } from './history.ts'
import { type Range, STEPS, startOf } from './ranges.ts'
import { Tops } from './tops/tops.ts'

/** One range of time, added up from any number of histories. */
export class Period {
  readonly start: number
  readonly stepMs: number
  /** What was counted in each step, oldest first. */
  readonly steps: readonly Counts[]
  readonly counts: Counts
  /** The top lists hold only those of their steps that lie wholly in the range, so that no count is too high. */
  readonly topsStart: number
  readonly #histories: readonly HistoryData[]

  constructor(range: Range, now: number, histories: readonly HistoryData[], isShared: boolean) {
    const { stepMs, length, sharedTopsMs } = STEPS[range]
    this.#histories = histories
    this.start = startOf(range, now)
    this.stepMs = stepMs
    this.topsStart = isShared ? Math.ceil(this.start / sharedTopsMs) * sharedTopsMs : this.start
    this.steps = Array.from({ length }, () => new Map())
    for (const history of histories) {
      for (const [time, counts] of stepsOf(history)) {
        // Another server's idea of the time may be a little ahead.
        const step = this.steps[Math.min(length - 1, Math.floor((time - this.start) / stepMs))]
        if (step) for (const [name, count] of counts) addCount(step, name, count)
      }
    }
    this.counts = sumOf(this.steps)
  }

  tops(): Tops {
    const sum = new Tops()
    for (const history of this.#histories)
      for (const [time, tops] of history.tops) if (time >= this.topsStart) sum.addAll(tops)
    return sum
  }
}
