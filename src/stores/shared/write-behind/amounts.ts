import type { Meter } from '../../../limits/algorithms/algorithm.ts'
import { isQueue } from '../../../limits/algorithms/buckets.ts'
import { fixedWindow, windowEnd } from '../../../limits/algorithms/fixed-window.ts'
import { isLease } from '../../../limits/claim-parts.ts'
import type { Claim } from '../../../limits/store.ts'
import type { Amount } from './key-backlog.ts'

// Usage is added up for each meter apart, or a long outage's sum would all land in a short window.

/** A window that slides has no periods, so its usage is added up in this many steps. */
const STEPS = 16

const stepOf = ({ windowMs }: Meter, time: number): number => Math.floor((time * STEPS) / windowMs)

/** The end of the window that holds work done at `at`. */
export function endOfWindow(meter: Meter, at: number): number {
  if (meter.algorithm !== fixedWindow) return at + meter.windowMs
  return meter.periodEnd?.(at) ?? windowEnd(at, meter.windowMs)
}

/** A fixed window's mark is its end, here and in the store alike. */
function inFixedWindow(meter: Meter, units: number, at: number, end: number, isEstimate: boolean): Amount {
  const endsAt = end + (meter.history?.keepMs ?? 0)
  return { id: `${meter.space} ${end}`, meter, units, at, endsAt, mark: end, isEstimate }
}

/** Work that was done at `at`. */
export function workOf({ meters }: Claim, units: number, at: number): Amount[] {
  return meters.map((meter) => {
    const endsAt = endOfWindow(meter, at)
    if (meter.algorithm === fixedWindow) return inFixedWindow(meter, units, at, endsAt, false)
    const id = `${meter.space} at ${stepOf(meter, at)}`
    return { id, meter, units, at, endsAt, mark: undefined, isEstimate: false }
  })
}

/**
 * A charge that the fallback made at `at`, or with `units` below zero the return of one. Both are filed by the
 * fallback's marks, so they meet. A lease or a place in a queue is over with its request, and is no usage.
 */
export function estimateOf({ meters, marks = [] }: Claim, units: number, at: number): Amount[] {
  return marks.flatMap((mark, index) => {
    const meter = meters[index]
    if (isLease(meter) || isQueue(meter)) return []
    const since = units > 0 ? at : Number.NEGATIVE_INFINITY
    if (meter.algorithm === fixedWindow) return inFixedWindow(meter, units, since, mark, true)
    const id = `${meter.space} estimate ${stepOf(meter, mark)}`
    const endsAt = endOfWindow(meter, at)
    return { id, meter, units, at: since, endsAt, mark: undefined, isEstimate: true }
  })
}

/** The return of `units` of a charge that the store made. */
export function refundOf({ meters, marks = [] }: Claim, units: number): Amount[] {
  const at = Number.NEGATIVE_INFINITY
  return marks.flatMap((mark, index) => {
    const meter = meters[index]
    if (isLease(meter)) return []
    if (meter.algorithm === fixedWindow) return inFixedWindow(meter, -units, at, mark, false)
    const id = `${meter.space} mark ${mark}`
    return { id, meter, units: -units, at, endsAt: mark, mark, isEstimate: false }
  })
}
