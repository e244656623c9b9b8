import { FOREVER } from '../../../base/duration.ts'
import { isLease } from '../../../limits/claim-parts.ts'
import { reading } from '../../../limits/decision.ts'
import { unbounded } from '../../../limits/settling/unbounded.ts'
import type { Claim, ClaimAnswer } from '../../../limits/store.ts'

/** Tells a budget the answer to a `settle` whose caller has gone. */
export function tellLate(claim: Claim, answer: ClaimAnswer | undefined): void {
  // A listener that throws or rejects must not stop the writes that follow.
  const tell = async (): Promise<void> => answer && claim.budget.onLateAnswer?.(claim, answer)
  tell().catch((error) => console.error('headgate: a store listener failed.', error))
}

/** Tells of a charge as of a `settle` from nothing, so that a listener has one form to read. */
export function tellLateCharge(claim: Claim, answer: ClaimAnswer): void {
  const isCount = (_: unknown, index: number): boolean => !isLease(claim.meters[index])
  const readings = answer.readings.map(({ remaining, resetMs }, index) => {
    const meter = claim.meters[index]
    return reading(unbounded(meter).limit, FOREVER - (meter.maxCost - remaining), resetMs, 0)
  })
  const meters = claim.meters.filter(isCount)
  tellLate(
    { ...claim, meters, cost: 0, marks: undefined, degraded: false, terms: { actual: claim.cost } },
    { ...answer, readings: readings.filter(isCount), marks: answer.marks.filter(isCount) },
  )
}
