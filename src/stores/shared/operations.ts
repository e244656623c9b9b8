import type { Operation } from '../../limits/store.ts'

/** Operations that answer with readings, and that `onStoreFailure` decides when the store cannot. */
export function isDecision(operation: Operation): boolean {
  return operation === 'take' || operation === 'try' || operation === 'peek'
}

/** Operations on an earlier charge. They answer "nothing changed" when the store cannot. */
export function isAmendment(operation: Operation): boolean {
  return operation === 'refund' || operation === 'renew'
}
