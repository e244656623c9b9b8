import { reading } from '../decision.ts'
import { type Algorithm, expiryOf, isLive, type State } from './algorithm.ts'

// State: [total, head, cost, expiry, cost, expiry, ...], oldest first. Entries before index `head` have
// expired and await removal; `total` is the cost of all the others.
const TOTAL = 0
const HEAD = 1
const FIRST_ENTRY = 2

function append(state: State, head: number, total: number, cost: number, expiry: number): void {
  let length = state.length
  // Moving entries only once half are dead keeps the cost of a request constant on average.
  if (head - FIRST_ENTRY > length - head) {
    for (let from = head; from < length; from++) state[from - head + FIRST_ENTRY] = state[from]
    length -= head - FIRST_ENTRY
    state.length = length
    head = FIRST_ENTRY
  }
  state[TOTAL] = total
  state[HEAD] = head
  // Joining a later entry also covers a clock that has stepped back.
  if (state[length - 1] >= expiry) state[length - 2] += cost
  else state.push(cost, expiry)
}

export const slidingLog: Algorithm = {
  name: 'sliding-log',

  step(state, meter, now, cost, charge) {
    const { limit, resolutionMs } = meter
    const live = isLive(state, now)
    let used = 0
    let head = FIRST_ENTRY
    let retryAfterMs = 0
    if (live) {
      used = state[TOTAL]
      for (head = state[HEAD]; state[head + 1] <= now; head += 2) used -= state[head]
    }
    if (cost > meter.maxCost) {
      retryAfterMs = Infinity
    } else if (used + cost > limit) {
      let next = head
      for (let excess = cost - (limit - used); excess > 0; next += 2) excess -= state[next]
      retryAfterMs = state[next - 1] - now
    } else if (charge && cost > 0) {
      const time = resolutionMs === 1 ? now : Math.ceil(Math.ceil(now / resolutionMs) * resolutionMs)
      used += cost
      if (live) {
        append(state, head, used, cost, time + meter.windowMs)
      } else {
        if (state.length > 0) state.length = 0
        state.push(cost, FIRST_ENTRY, cost, time + meter.windowMs)
      }
    }
    return reading(limit, limit - used, used > 0 ? expiryOf(state) - now : 0, retryAfterMs)
  },

  mark: expiryOf,

  refund(state, _meter, now, cost, mark) {
    let entry = state.length - 2
    while (entry >= state[HEAD] && state[entry + 1] > mark) entry -= 2
    if (mark <= now || entry < state[HEAD] || state[entry + 1] !== mark) return false
    const returned = Math.min(cost, state[entry])
    state[TOTAL] -= returned
    state[entry] -= returned
    if (state[entry] === 0) state.splice(entry, 2)
    if (state[TOTAL] === 0) state.length = 0
    return true
  },
}
