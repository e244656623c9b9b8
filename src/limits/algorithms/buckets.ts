import { FOREVER } from '../../base/duration.ts'
import { type Decision, reading } from '../decision.ts'
import { type Algorithm, type Meter, markByExpiry } from './algorithm.ts'
import type { Cells } from './cells.ts'
import { divideProduct, productRemainder } from './exact.ts'

// State: [time, whole tokens spent at that time, progress towards the next token, time when full].
// Progress is counted in 1/windowMs of a token, so every number is whole and refilling never drifts.
const TIME = 0
const SPENT = 1
const PROGRESS = 2
const FULL_AT = 3

interface Level {
  time: number
  spent: number
  progress: number
}

function levelAt(state: Cells, { limit, windowMs }: Meter, now: number): Level {
  const level = { time: now, spent: 0, progress: 0 }
  if (!state.isLive(now)) return level
  level.time = Math.max(now, state.at(TIME))
  const elapsed = level.time - state.at(TIME)
  const gained = divideProduct(elapsed, limit, state.at(PROGRESS), windowMs)
  if (gained < state.at(SPENT)) {
    level.spent = state.at(SPENT) - gained
    level.progress = productRemainder(elapsed, limit, state.at(PROGRESS), windowMs)
  }
  return level
}

function timeOfGaining(tokens: number, level: Level, { limit, windowMs }: Meter): number {
  if (tokens === 0 || limit === 0) return level.time
  return Math.min(FOREVER, level.time + divideProduct(tokens, windowMs, limit - 1 - level.progress, limit))
}

function save(state: Cells, level: Level, meter: Meter): void {
  state.resize(FULL_AT + 1)
  state.set(TIME, level.time)
  state.set(SPENT, level.spent)
  state.set(PROGRESS, level.progress)
  state.set(FULL_AT, timeOfGaining(level.spent, level, meter))
}

function step(state: Cells, meter: Meter, now: number, cost: number, charge: boolean): Decision {
  const level = levelAt(state, meter, now)
  // The stored time binds too: under a smaller limit than before, the state expires before it refills.
  const waitFor = (tokens: number): number =>
    tokens > 0 ? Math.min(timeOfGaining(tokens, level, meter), state.at(FULL_AT)) - now : 0
  const retryAfterMs = cost > meter.maxCost ? Infinity : waitFor(cost - (meter.maxCost - level.spent))
  const delayMs = meter.algorithm === leakyBucket && retryAfterMs === 0 && cost > 0 ? waitFor(level.spent) : 0
  if (retryAfterMs === 0 && charge && cost > 0) {
    level.spent += cost
    save(state, level, meter)
  }
  const decision = reading(meter.limit, meter.maxCost - level.spent, waitFor(level.spent), retryAfterMs)
  decision.delayMs = delayMs
  return decision
}

function refund(state: Cells, meter: Meter, now: number, cost: number, mark: number): boolean {
  const level = levelAt(state, meter, now)
  if (mark <= level.time) return false
  // What has dripped back since the charge is not owed a second time.
  const owed = divideProduct(mark - level.time, meter.limit, meter.windowMs - 1, meter.windowMs)
  level.spent -= Math.min(cost, owed, level.spent)
  if (level.spent === 0) state.resize(0)
  else save(state, level, meter)
  return true
}

export const tokenBucket: Algorithm = { name: 'token-bucket', step, mark: markByExpiry, refund }

/** A token bucket of `queue + 1` places, where each request waits for those ahead of it to drain. */
export const leakyBucket: Algorithm = {
  name: 'leaky-bucket',
  step,
  mark: markByExpiry,
  // Only the last place can be given back: freeing an earlier one would let two requests leave together.
  refund: (state, meter, now, cost, mark) =>
    mark === state.at(FULL_AT) && refund(state, meter, now, cost, mark),
}

export const isQueue = ({ algorithm }: Meter): boolean => algorithm === leakyBucket
