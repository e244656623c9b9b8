import type { Meter } from './algorithms/algorithm.ts'
import type { Claim } from './store.ts'

/** Whether a meter's charges are leases, which have an id and can be renewed. */
export function isLease({ algorithm }: Meter): boolean {
  return algorithm.renew !== undefined
}

export function hasLease({ meters }: Claim): boolean {
  return meters.some(isLease)
}

/** The claim with only the wanted meters, and their marks. */
export function partOf(claim: Claim, isWanted: (meter: Meter) => boolean): Claim {
  const { meters, marks } = claim
  // A proxy's worker knows a charge by the identity of its marks.
  if (meters.every(isWanted)) return { ...claim }
  return { ...claim, meters: meters.filter(isWanted), marks: marks?.filter((_, at) => isWanted(meters[at])) }
}

/** The part of a charged claim that holds leases. */
export function leasesOf(claim: Claim): Claim {
  return partOf(claim, isLease)
}
