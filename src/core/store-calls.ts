import type { Awaitable } from '../base/awaitable.ts'
import { NONE, plus } from '../base/short-list.ts'
import { storedKey } from '../limits/key.ts'
import { queuesOf } from '../limits/queues/queues.ts'
import type { Budget, Claim, Store, StoreAnswer, StoreRequest } from '../limits/store.ts'
import { banSpaceOf, createClaim } from '../limits/store.ts'
import type { Charge } from './charges.ts'
import type { RequestContext } from './context.ts'
import type { DryRun } from './dry-run.ts'

/** Holds the bans set by hand. No limit can have its name. An outage must not close routes that have no limit. */
export const GATE_BANS: Budget = {
  name: '*',
  banSpace: banSpaceOf('*'),
  banSteps: [],
  onStoreFailure: 'local',
}

/** Claims that one store decides together, all or none. */
export interface StoreCall {
  readonly store: Store
  readonly shadow: boolean
  charges: readonly Charge[]
  /** The charges' claims, then any that only look for a ban. */
  claims: readonly Claim[]
}

/** A shadow limit stands alone, so that its would-be refusal takes no charge from the others. */
function join(
  calls: readonly StoreCall[],
  store: Store,
  claim: Claim,
  charge?: Charge,
): readonly StoreCall[] {
  const shadow = charge?.limit.shadow ?? false
  for (let index = 0; index < calls.length && !shadow; index++) {
    const call = calls[index]
    if (call.shadow || call.store !== store) continue
    call.claims = plus(call.claims, claim)
    if (charge) call.charges = plus(call.charges, charge)
    return calls
  }
  return plus(calls, { store, shadow, charges: charge ? [charge] : NONE, claims: [claim] })
}

/** Whether the store is asked about this client anyway, so that a look for its ban costs no call. */
function countsClient(charges: readonly Charge[], store: Store, client: string): boolean {
  for (let at = 0; at < charges.length; at++) {
    const { limit, claim } = charges[at]
    if (claim.key === client && limit.store === store && !limit.shadow) return true
  }
  return false
}

/** Sorts the charges by store, and adds the look for a ban set by hand. */
export function callsFor(
  { client, policy, state }: RequestContext,
  charges: readonly Charge[],
): readonly StoreCall[] {
  const needsBans =
    !state.bansChecked &&
    client !== undefined &&
    (!state.isUnlisted || countsClient(charges, policy.store, client))
  const banClaim = needsBans ? createClaim(GATE_BANS, storedKey(client), 0, NONE) : undefined
  if (banClaim && charges.length === 1) {
    // Most requests come to this one call, which needs no sorting.
    const { limit, claim } = charges[0]
    if (limit.store === policy.store && !limit.shadow && claim.budget === limit.budget)
      return [{ store: limit.store, shadow: false, charges, claims: [claim, banClaim] }]
  }
  let calls: readonly StoreCall[] = NONE
  for (const charge of charges) calls = join(calls, charge.limit.store, charge.claim, charge)
  for (const { limit, claim } of charges) {
    // A prefetch has a budget of its own, but the limit's bans still cover it.
    if (claim.budget !== limit.budget && !limit.shadow)
      calls = join(calls, limit.store, createClaim(limit.budget, claim.key, 0, NONE))
  }
  return banClaim ? join(calls, policy.store, banClaim) : calls
}

/** A shared store sends what it is asked in one turn in one round trip. */
export function makeCall(
  { store, charges, claims }: StoreCall,
  now: number | undefined,
  dryRun: DryRun | undefined,
): Awaitable<StoreAnswer[]> {
  const request: StoreRequest = { operation: 'take', claims, now }
  if (dryRun) return dryRun.ask(store, request)
  for (let at = 0; at < charges.length; at++)
    if (charges[at].limit.budget.hasQueue) return queuesOf(store).decide(request)
  return store.decide([request])
}
