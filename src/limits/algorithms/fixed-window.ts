import { reading } from '../decision.ts'
import { type Algorithm, expiryOf, isLive } from './algorithm.ts'

// State: [count, end of the window].
const COUNT = 0
const END = 1

export function windowEnd(now: number, windowMs: number): number {
  return (Math.floor(now / windowMs) + 1) * windowMs
}

export const fixedWindow: Algorithm = {
  name: 'fixed-window',

  step(state, meter, now, cost, charge) {
    const { limit } = meter
    // A live state holds its window even when the clock has stepped back into an earlier one.
    const live = isLive(state, now)
    const end = live ? state[END] : meter.periodEnd ? meter.periodEnd(now) : windowEnd(now, meter.windowMs)
    let count = live ? state[COUNT] : 0
    let retryAfterMs = 0
    if (cost > meter.maxCost) {
      retryAfterMs = Infinity
    } else if (count + cost > limit) {
      retryAfterMs = end - now
    } else if (charge && cost > 0) {
      count += cost
      state[COUNT] = count
      state[END] = end
    }
    return reading(limit, limit - count, count > 0 ? end - now : 0, retryAfterMs)
  },

  mark: expiryOf,

  refund(state, _meter, _now, cost, mark) {
    if (state[END] !== mark) return false
    state[COUNT] = Math.max(0, state[COUNT] - cost)
    return true
  },
}
