import { isLease, partOf } from '../claim-parts.ts'
import { digest } from '../key.ts'
import type { Claim, Terms } from '../store.ts'

/** Names a note by 52 bits of a digest, which a store can hold as one number. */
export const tokenOf = (text: string): number => Number.parseInt(digest(text).slice(0, 13), 16)

/** The claim that brings a charge to `terms.actual`. One that was never charged starts from nothing. */
export function settlementOf(charged: Claim, terms: Terms): Claim {
  const claim = partOf(charged, (meter) => !isLease(meter))
  return { ...claim, cost: claim.marks?.length ? claim.cost : 0, terms }
}
