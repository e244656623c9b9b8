import { reading } from '../decision.ts'
import { type Algorithm, markByExpiry } from './algorithm.ts'
import type { Cells } from './cells.ts'

// State: [count, end of the window].
const COUNT = 0
const END = 1

export function windowEnd(now: number, windowMs: number): number {
  return (Math.floor(now / windowMs) + 1) * windowMs
}

export const countOf = (state: Cells): number => state.at(COUNT)

function begin(state: Cells, end: number): void {
  state.resize(END + 1)
  state.set(END, end)
}

export const fixedWindow: Algorithm = {
  name: 'fixed-window',

  step(state, meter, now, cost, charge) {
    const { limit } = meter
    const { data, start } = state
    // A live state holds its window even when the clock has stepped back into an earlier one.
    const live = state.isLive(now)
    const end = live
      ? data[start + END]
      : meter.periodEnd
        ? meter.periodEnd(now)
        : windowEnd(now, meter.windowMs)
    let count = live ? data[start + COUNT] : 0
    let retryAfterMs = 0
    if (cost > meter.maxCost) {
      retryAfterMs = Infinity
    } else if (count + cost > limit) {
      retryAfterMs = end - now
    } else if (charge && cost > 0) {
      count += cost
      if (!live) begin(state, end)
      state.set(COUNT, count)
    }
    return reading(limit, limit - count, count > 0 ? end - now : 0, retryAfterMs)
  },

  mark: markByExpiry,

  refund(state, _meter, _now, cost, mark) {
    if (state.at(END) !== mark) return false
    state.set(COUNT, Math.max(0, state.at(COUNT) - cost))
    return true
  },
}
