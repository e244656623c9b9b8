import { FOREVER } from '../../base/duration.ts'
import { type Decision, reading } from '../decision.ts'
import { type Algorithm, type Meter, markByExpiry } from './algorithm.ts'
import type { Cells } from './cells.ts'

// The token bucket of @upstash/ratelimit, which gains `limit` tokens at each whole interval since its first call.
// State: [time of the last refill, tokens spent, tokens beyond a full bucket, expiry]. An even bucket reads that as its
// own, and the other way round: its third number counts only beside spent tokens, and this one's only without any.
const REFILLED_AT = 0
const SPENT = 1
const SURPLUS = 2
const EXPIRY = 3

interface Level {
  refilledAt: number
  /** Below 0 for a surplus, which the next refill ends. */
  spent: number
}

function levelAt(state: Cells, { limit, windowMs }: Meter, now: number): Level {
  if (!state.isLive(now)) return { refilledAt: now, spent: 0 }
  const refills = Math.floor(Math.max(0, now - state.at(REFILLED_AT)) / windowMs)
  const spent = state.at(SPENT) || -state.at(SURPLUS)
  return {
    refilledAt: state.at(REFILLED_AT) + refills * windowMs,
    spent: refills > 0 ? Math.max(0, spent - refills * limit) : spent,
  }
}

/** The state lasts as long as the original's key, since a bucket that has expired counts its intervals anew. */
function spend(
  state: Cells,
  level: Level,
  { limit, windowMs, maxCost }: Meter,
  now: number,
  cost: number,
): void {
  // The stored format has room for no greater surplus.
  level.spent = Math.max(level.spent + cost, 1 - windowMs)
  const { refilledAt, spent } = level
  const refills = Math.ceil((spent > 0 ? spent : Math.max(maxCost, 1)) / limit)
  const expiry =
    spent <= 0 && state.isLive(now) ? state.expiry() : Math.max(now, refilledAt) + refills * windowMs
  state.resize(EXPIRY + 1)
  state.set(REFILLED_AT, refilledAt)
  state.set(SPENT, Math.max(0, spent))
  state.set(SURPLUS, Math.max(0, -spent))
  state.set(EXPIRY, Math.min(FOREVER, expiry))
}

/** Its `resetMs` is the time until the next refill. */
function step(state: Cells, meter: Meter, now: number, cost: number, charge: boolean): Decision {
  const { limit, windowMs, maxCost } = meter
  const level = levelAt(state, meter, now)
  const lacking = cost - (maxCost - level.spent)
  let retryAfterMs = 0
  if (lacking > 0) {
    const refilledAt = level.refilledAt + Math.ceil(lacking / limit) * windowMs
    retryAfterMs = cost > maxCost ? Infinity : Math.min(refilledAt, state.expiry()) - now
  } else if (charge && cost > 0) {
    spend(state, level, meter, now, cost)
  }
  return reading(limit, maxCost - level.spent, level.refilledAt + windowMs - now, retryAfterMs)
}

/** Unlike any other refund, it needs no earlier charge. */
function refund(state: Cells, meter: Meter, now: number, cost: number): boolean {
  spend(state, levelAt(state, meter, now), meter, now, -cost)
  return true
}

/** The algorithm of a meter that is `stepwise`. A store that goes by its name alone refills evenly. */
export const stepwiseBucket: Algorithm = { name: 'token-bucket', step, mark: markByExpiry, refund }
