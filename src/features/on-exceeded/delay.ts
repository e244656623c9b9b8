// A growing delay is the limit's own count with room for more. The store decides at the larger size, and how far the
// count then stands past the real size is the length of the hold.

import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import { factsOf } from '../../core/reporter.ts'
import type { NamedLimit } from '../../core/types.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import { tokenBucket } from '../../limits/algorithms/buckets.ts'
import { EXACT_LOG_ENTRIES } from '../../limits/algorithms/sliding-log.ts'
import { decisionOn } from '../../limits/decision.ts'
import type { Claim } from '../../limits/store.ts'
import { createClaim } from '../../limits/store.ts'
import type { GrowingDelay } from './options.ts'

declare module '../../core/charges.ts' {
  interface Charge {
    /** Its claim at the limit's real size, while the store is asked at the larger one. */
    realClaim?: Claim | undefined
    isDelayReported?: true
  }
}

/** A prefetch has a budget of its own, and nobody waits for it. */
export const mayDelay = ({ limit, claim }: Charge): boolean =>
  limit.delay !== undefined && claim.budget === limit.budget

/** The units in one step: those of one request, or 1 where each request has a cost of its own. */
const unitsOf = ({ cost }: NamedLimit): number => (typeof cost === 'number' && cost > 0 ? cost : 1)

const widened = /* @__PURE__ */ new WeakMap<Meter, Meter>()

function widenMeter(meter: Meter, limit: NamedLimit, index: number): Meter {
  let wide = widened.get(meter)
  if (wide) return wide
  const room = (limit.delay as GrowingDelay).steps * unitsOf(limit)
  const size = meter.algorithm === tokenBucket ? meter.limit : meter.limit + room
  const isRounded = size > EXACT_LOG_ENTRIES && limit.budget.windows[index].resolution === undefined
  const resolutionMs = isRounded ? Math.max(1, meter.windowMs / EXACT_LOG_ENTRIES) : meter.resolutionMs
  wide = { ...meter, limit: size, maxCost: meter.maxCost + room, resolutionMs }
  widened.set(meter, wide)
  return wide
}

/** Makes room past the limit. A cost that can never fit, as under a limit of 0, gets none. */
export function widen(charge: Charge): void {
  const { limit, claim } = charge
  const meters = claim.meters.map((meter, index) =>
    meter.unlimited || claim.cost > meter.maxCost ? meter : widenMeter(meter, limit, index),
  )
  charge.realClaim = claim
  charge.claim = createClaim(claim.budget, claim.key, claim.cost, meters, claim.terms)
}

/** Turns the store's answer into one about the real size, with the request's hold. */
export function narrow(charge: Charge): void {
  const { limit, claim, answer, realClaim } = charge
  if (!realClaim) return
  const uncharged = claim.terms?.deferred ? claim.cost : 0
  const readings = answer.readings.map((reading, index) => {
    const real = realClaim.meters[index]
    const room = claim.meters[index].maxCost - real.maxCost
    if (room === 0) return reading
    const past = reading.allowed && claim.cost > 0 ? room - reading.remaining + uncharged : 0
    const delayMs = Math.max(0, Math.ceil(past / unitsOf(limit))) * (limit.delay as GrowingDelay).stepMs
    return { ...reading, limit: real.limit, remaining: Math.max(0, reading.remaining - room), delayMs }
  })
  realClaim.marks = claim.marks
  realClaim.degraded = claim.degraded
  charge.claim = realClaim
  charge.realClaim = undefined
  charge.answer = { ...answer, readings }
  charge.decision = decisionOn(realClaim.meters, charge.answer, claim.degraded)
}

export const isDelayed = ({ limit, decision }: Charge): boolean =>
  limit.delay !== undefined && decision.delayMs > 0

/** Emits an event for each limit that holds an allowed request, or in shadow mode would. */
export function reportDelays(context: RequestContext): void {
  for (const charge of context.charges.shown) {
    if (!isDelayed(charge) || charge.isDelayReported) continue
    charge.isDelayReported = true
    const { limit, match, claim, decision } = charge
    context.reporter.emit({
      type: limit.shadow ? 'would-delay' : 'delayed',
      ...factsOf(context, match.rule),
      limit: limit.name,
      key: claim.key,
      delayMs: decision.delayMs,
    })
  }
}
