import { reading } from '../decision.ts'
import { type Algorithm, markByExpiry } from './algorithm.ts'
import { divideProduct } from './exact.ts'
import { windowEnd } from './fixed-window.ts'

// State: [count of the previous window, count of the current one, end of the window after the current one].
const PREVIOUS = 0
const CURRENT = 1
const EXPIRY = 2

export const slidingWindow: Algorithm = {
  name: 'sliding-window',

  step(state, meter, now, cost, charge) {
    const { limit, windowMs } = meter
    let end = windowEnd(now, windowMs)
    let previous = 0
    let current = 0
    if (state.isLive(now)) {
      if (state.at(EXPIRY) === end) {
        previous = state.at(CURRENT)
      } else {
        end = state.at(EXPIRY) - windowMs
        previous = state.at(PREVIOUS)
        current = state.at(CURRENT)
      }
    }
    // The share is rounded up, and is whole when the clock has stepped back before the window.
    const carried = divideProduct(previous, Math.min(end - now, windowMs), windowMs - 1, windowMs)
    const room = limit - current - cost
    let retryAfterMs = 0
    if (cost > meter.maxCost) {
      retryAfterMs = Infinity
    } else if (room < 0) {
      retryAfterMs = end + windowMs - divideProduct(limit - cost, windowMs, 0, current) - now
    } else if (carried > room) {
      retryAfterMs = end - divideProduct(room, windowMs, 0, previous) - now
    } else if (charge && cost > 0) {
      current += cost
      state.resize(EXPIRY + 1)
      state.set(PREVIOUS, previous)
      state.set(CURRENT, current)
      state.set(EXPIRY, end + windowMs)
    }
    const resetMs = current > 0 ? end + windowMs - now : previous > 0 ? end - now : 0
    return reading(limit, limit - current - carried, resetMs, retryAfterMs)
  },

  mark: markByExpiry,

  refund(state, meter, now, cost, mark) {
    const current = mark === state.at(EXPIRY)
    if (mark <= now || (!current && mark !== state.at(EXPIRY) - meter.windowMs)) return false
    const window = current ? CURRENT : PREVIOUS
    state.set(window, Math.max(0, state.at(window) - cost))
    return true
  },
}
