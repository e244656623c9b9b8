import { reading } from '../decision.ts'
import { type Algorithm, markByExpiry } from './algorithm.ts'
import type { Cells } from './cells.ts'

// State: [total, head, cost, expiry, cost, expiry, ...], oldest first. Entries before index `head` have
// expired and await removal; `total` is the cost of all the others.
const TOTAL = 0
const HEAD = 1
const FIRST_ENTRY = 2

/** A log that could hold more entries than this rounds their times to as many steps in a window. */
export const EXACT_LOG_ENTRIES = 128

function record(state: Cells, head: number, total: number, cost: number, expiry: number): void {
  // Moving entries only once half are dead keeps the cost of a request constant on average.
  if (head - FIRST_ENTRY > state.length - head) {
    state.remove(FIRST_ENTRY, head - FIRST_ENTRY)
    head = FIRST_ENTRY
  }
  const { length } = state
  // Joining a later entry also covers a clock that has stepped back.
  const joins = length > FIRST_ENTRY && state.data[state.start + length - 1] >= expiry
  if (!joins) state.resize(length + 2)
  const { data, start } = state
  data[start + TOTAL] = total
  data[start + HEAD] = head
  if (joins) {
    data[start + length - 2] += cost
  } else {
    data[start + length] = cost
    data[start + length + 1] = expiry
  }
}

export const slidingLog: Algorithm = {
  name: 'sliding-log',

  step(state, meter, now, cost, charge) {
    const { limit, resolutionMs } = meter
    const { data, start } = state
    const live = state.isLive(now)
    let used = 0
    let head = FIRST_ENTRY
    let retryAfterMs = 0
    if (live) {
      used = data[start + TOTAL]
      for (head = data[start + HEAD] | 0; data[start + head + 1] <= now; head += 2) used -= data[start + head]
    }
    if (cost > meter.maxCost) {
      retryAfterMs = Infinity
    } else if (used + cost > limit) {
      let next = start + head
      for (let excess = cost - (limit - used); excess > 0; next += 2) excess -= data[next]
      retryAfterMs = data[next - 1] - now
    } else if (charge && cost > 0) {
      const time = resolutionMs === 1 ? now : Math.ceil(Math.ceil(now / resolutionMs) * resolutionMs)
      used += cost
      if (!live) state.resize(FIRST_ENTRY)
      record(state, head, used, cost, time + meter.windowMs)
    }
    return reading(limit, limit - used, used > 0 ? state.expiry() - now : 0, retryAfterMs)
  },

  mark: markByExpiry,

  refund(state, _meter, now, cost, mark) {
    let entry = state.length - 2
    while (entry >= state.at(HEAD) && state.at(entry + 1) > mark) entry -= 2
    if (mark <= now || entry < state.at(HEAD) || state.at(entry + 1) !== mark) return false
    const returned = Math.min(cost, state.at(entry))
    state.set(TOTAL, state.at(TOTAL) - returned)
    state.set(entry, state.at(entry) - returned)
    if (state.at(entry) === 0) state.remove(entry, 2)
    if (state.at(TOTAL) === 0) state.resize(0)
    return true
  },
}
