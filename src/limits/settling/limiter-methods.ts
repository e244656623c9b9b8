import type { Awaitable } from '../../base/awaitable.ts'
import { FieldError, HeadgateError, wrongValue } from '../../base/errors.ts'
import { type MeteredBudget, readCost } from '../budget.ts'
import { isLease, leasesOf } from '../claim-parts.ts'
import type { Decision } from '../decision.ts'
import type { CallOptions, Limiter, Reservation } from '../limiter-types.ts'
import { RefundHandle } from '../refund-handle.ts'
import { type Claim, createClaim, type Operation, type Store, type StoreAnswer } from '../store.ts'
import { settlementOf } from './requests.ts'
import { createId, readId, reservationNote } from './reservation.ts'
import { periodUsageOf, readTotals, readUsage, requireSettling } from './usage.ts'

export const SIZE_FIELDS = ['limit', 'tier', 'anchor']

/** What these methods use of their limiter. */
export interface LimiterCore {
  readonly store: Store
  readonly budget: MeteredBudget
  now(): number | undefined
  claimFor(key: string, call?: CallOptions, fields?: string[]): Claim
  ask(operation: Operation, claim: Claim): Awaitable<StoreAnswer[]>
  take(claim: Claim): Promise<Decision>
  free(operation: Operation, claim: Claim): Promise<boolean>
  /** Throws at a decision that is not this limiter's. */
  chargeOf(decision: Decision): Claim | undefined
}

type Methods = Pick<Limiter, 'settle' | 'reserve' | 'charge' | 'usage' | 'history'>

export function settlingMethods(core: LimiterCore): Methods {
  const { store, budget } = core

  function need(method: string, meters: 'some' | 'every'): void {
    requireSettling(store, [method])
    if (budget.meters[meters]((meter) => !isLease(meter))) return
    throw new HeadgateError('NOT_A_COUNT', `${method} has no meaning for a concurrency limit. Use acquire().`)
  }

  function settlementOfId(id: string, actual: number): Claim | undefined {
    try {
      const [key, { limit, tier, anchor }] = readId(id)
      const claim = createClaim(budget, key, 0, budget.metersFor(limit, tier, anchor))
      return { ...claim, terms: { actual, note: reservationNote(id, claim) } }
    } catch {
      // An id may come from outside, so a wrong one is no mistake of the caller's.
      return undefined
    }
  }

  function settlementOfDecision(decision: Decision, actual: number): Claim | undefined {
    const claim = core.chargeOf(decision)
    if (!claim || claim.meters.every(isLease)) return undefined
    // A lease beside the count is still to be released.
    RefundHandle.spend(decision, claim.meters.some(isLease) ? leasesOf(claim) : undefined)
    return settlementOf(claim, { actual, note: claim.terms?.note })
  }

  return {
    async settle(charge, cost) {
      need('settle', 'some')
      const actual = readCost(cost, ['cost'])
      if (typeof charge !== 'string' && (typeof charge !== 'object' || charge === null))
        wrongValue(['decision'], charge, "a decision, or a reservation's id", 'INVALID_DECISION')
      const claim =
        typeof charge === 'string' ? settlementOfId(charge, actual) : settlementOfDecision(charge, actual)
      return claim ? core.free('settle', claim) : false
    },

    async reserve(key, call) {
      need('reserve', 'every')
      const claim = core.claimFor(key, call)
      const id = createId(claim.key, call)
      const decision = await core.take({ ...claim, terms: { note: reservationNote(id, claim) } })
      return Object.assign(decision, { id: decision.allowed ? id : undefined }) as Reservation
    },

    async charge(key, cost, call) {
      need('charge', 'some')
      const actual = readCost(cost, ['cost'])
      await core.ask('settle', settlementOf(core.claimFor(key, call, SIZE_FIELDS), { actual }))
    },

    async usage(key, call) {
      const claim = core.claimFor(key, call, SIZE_FIELDS)
      return readUsage(store, budget, claim.key, claim.meters, core.now())
    },

    async history(key) {
      if (!budget.historyMeter)
        throw new FieldError('NO_HISTORY', ['history'], "is not kept. Give the limiter history: '400d'.")
      const totals = await readTotals(store, budget, core.claimFor(key).key, budget.historyMeter, core.now())
      return totals.map(periodUsageOf)
    },
  }
}
