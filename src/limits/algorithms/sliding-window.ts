import { reading } from '../decision.ts'
import { type Algorithm, expiryOf, isLive } from './algorithm.ts'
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
    if (isLive(state, now)) {
      if (state[EXPIRY] === end) {
        previous = state[CURRENT]
      } else {
        end = state[EXPIRY] - windowMs
        previous = state[PREVIOUS]
        current = state[CURRENT]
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
      state[PREVIOUS] = previous
      state[CURRENT] = current
      state[EXPIRY] = end + windowMs
    }
    const resetMs = current > 0 ? end + windowMs - now : previous > 0 ? end - now : 0
    return reading(limit, limit - current - carried, resetMs, retryAfterMs)
  },

  mark: expiryOf,

  refund(state, meter, now, cost, mark) {
    const current = mark === state[EXPIRY]
    if (mark <= now || (!current && mark !== state[EXPIRY] - meter.windowMs)) return false
    const window = current ? CURRENT : PREVIOUS
    state[window] = Math.max(0, state[window] - cost)
    return true
  },
}
