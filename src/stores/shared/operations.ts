import { FOREVER } from '../../base/duration.ts'
import { hasLease, isLease } from '../../limits/claim-parts.ts'
import type { Claim, Operation, StoreAnswer, StoreRequest } from '../../limits/store.ts'

/** Operations that answer with readings, and that `onStoreFailure` decides when the store cannot. */
export function isDecision(operation: Operation): boolean {
  return operation === 'take' || operation === 'try' || operation === 'peek'
}

/** Operations on an earlier charge. They answer "nothing changed" when the store cannot. */
export function isAmendment(operation: Operation): boolean {
  return operation === 'refund' || operation === 'renew'
}

/** Whether something is left to do should the reply be lost: a refund to repeat, or a lease that nobody will release. */
export function needsRetry({ operation, claims }: StoreRequest): boolean {
  if (operation === 'refund') return claims.some(({ meters }) => !meters.every(isLease))
  return (operation === 'take' || operation === 'try') && claims.some(hasLease)
}

export const isReservation = ({ terms }: Claim): boolean => terms?.note?.kind === 'reservation'

/** Whether a second `settle` of the claim changes nothing. */
export const isRepeatable = (claim: Claim): boolean =>
  isReservation(claim) || claim.terms?.note?.kind === 'once'

/** Whether a claim's charge must reach the store even if it passes without it. */
export function isUsage(claim: Claim): boolean {
  const { budget, cost, meters, terms } = claim
  if (!budget.durable) return terms !== undefined && isReservation(claim)
  return isReservation(claim) || (cost > 0 && !terms?.deferred && !meters.every(isLease))
}

/** Whether a request that the store misses is written afterwards. */
export function carriesUsage({ operation, claims }: StoreRequest): boolean {
  if (operation === 'settle') return true
  return (operation === 'take' || operation === 'try' || operation === 'refund') && claims.some(isUsage)
}

/** Whether the back end is to be able to tell what became of the request, should its reply be lost. */
export function needsItsFate(request: StoreRequest): boolean {
  return needsRetry(request) || carriesUsage(request)
}

/** `usage` peeks at meters without a bound. It and `history` are billed by, so neither may be stale or incomplete. */
export function readsUsage({ operation, claims }: StoreRequest): boolean {
  if (operation !== 'peek') return operation === 'history'
  return claims.some(({ cost, meters }) => cost === 0 && meters[0]?.maxCost === FOREVER)
}

/** Whether an answer proves that the store takes writes. A full Redis still deletes, so only what adds state does. */
export function provesWrite({ operation, claims }: StoreRequest, answer: StoreAnswer): boolean {
  if (operation === 'settle') return !claims[0].terms?.note && (claims[0].terms?.actual ?? 0) > claims[0].cost
  // A back end of the user's own may answer wrongly, which must fail its request and not the batch.
  return operation === 'ban' || answer?.claims?.some?.((each) => each?.marks?.length > 0 || each?.banStarted)
}
