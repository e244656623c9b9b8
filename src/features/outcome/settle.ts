import { type Awaitable, allOf, andThen } from '../../base/awaitable.ts'
import { readClock } from '../../base/clock.ts'
import { FieldError, HeadgateError } from '../../base/errors.ts'
import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import type { FoundCharges } from '../../core/find-charges.ts'
import { writeLater } from '../../core/later-write.ts'
import { isLease } from '../../limits/claim-parts.ts'
import { settlementOf } from '../../limits/settling/requests.ts'
import { requireSettling } from '../../limits/settling/usage.ts'
import type { Note, StoreRequest } from '../../limits/store.ts'

/** Whether its cost can still change. A refunded charge cannot, nor one that a shadow limit would have refused. */
export function isOpen({ claim, decision, settled }: Charge): boolean {
  return claim.marks !== undefined && decision.allowed && !settled?.isFinal
}

/** Lets the limit's thresholds see a charge that stays as it was taken. */
export function letStand({ limit, claim, answer }: Charge): Awaitable<unknown> {
  return claim.degraded ? undefined : limit.thresholds?.check(claim, answer, false)
}

/** Brings an open charge to its true cost, in one call to its store. */
export function settleCharge(
  context: RequestContext,
  charge: Charge,
  cost: number,
  { isFinal = true, note }: { isFinal?: boolean; note?: Note } = {},
): Awaitable<unknown> {
  const { limit } = charge
  // Only a refund comes before the true cost, and it leaves nothing charged.
  const claim = settlementOf(charge.settled ? { ...charge.claim, marks: [] } : charge.claim, {
    actual: cost,
    note,
  })
  charge.settled = { cost, isFinal }
  // A limit that only counts by status learns no cost.
  if (cost > 0 && (limit.costSource || !limit.count)) context.reporter.settled(limit.name, cost)
  if (claim.cost === cost && !note) return cost > 0 ? letStand(charge) : undefined
  const request: StoreRequest = { operation: 'settle', claims: [claim], now: readClock(context.policy.clock) }
  return andThen(writeLater(context, { store: limit.store, request, limit }), (answer) =>
    !answer || answer.degraded || cost === 0
      ? undefined
      : limit.thresholds?.check(claim, answer.claims[0], true),
  )
}

/** Those of a request's charges that a cost without a named limit is for. */
function chargesMeant(charges: readonly Charge[]): readonly Charge[] {
  const settling = charges.filter(({ limit }) => limit.costSource)
  if (settling.length > 0) return settling
  const counts = charges.filter(({ limit }) => !limit.count && !limit.budget.meters.every(isLease))
  const estimated = counts.filter(({ limit }) => limit.cost !== 1)
  const meant = estimated.length > 0 ? estimated : counts
  if (meant.length <= 1) return meant
  const names = meant.map(({ limit }) => limit.name).join(', ')
  throw new FieldError(
    'INVALID_OPTION',
    ['limit'],
    `must name one of ${names}. Or give those that it is for settle: 'handler'.`,
  )
}

/** Reports a request's true cost. False when no charge was left to settle. */
export function settleRequest(
  context: RequestContext,
  cost: number,
  name?: string,
  { charges: all, doubtful }: FoundCharges = { context, charges: context.state.charges, doubtful: [] },
): Awaitable<boolean> {
  if (name !== undefined && !all.some(({ limit }) => limit.name === name))
    context.policy.limits.named(name, ['limit'])
  const meant = name === undefined ? chargesMeant(all) : all.filter(({ limit }) => limit.name === name)
  for (const charge of meant) {
    const { limit, claim } = charge
    if (doubtful.includes(charge)) {
      const fix = `Give limit "${limit.name}" settle: 'handler', and pass the procedure's ctx.`
      throw new HeadgateError(
        'INVALID_REQUEST',
        `This request has made several calls, and any may be meant. ${fix}`,
      )
    }
    requireSettling(limit.store, ['settle'])
    if (limit.budget.meters.every(isLease))
      throw new HeadgateError(
        'NOT_A_COUNT',
        `Limit "${limit.name}" is a concurrency limit, which has no cost to settle.`,
      )
    if (claim.meters.length === 0) {
      const fix = 'Name the limit in the options of the handler or the action, and not in a rule.'
      throw new HeadgateError(
        'CHARGED_ELSEWHERE',
        `Middleware in another runtime charged limit "${limit.name}". ${fix}`,
      )
    }
  }
  const open = meant.filter(isOpen)
  return andThen(allOf(open.map((charge) => settleCharge(context, charge, cost))), () => open.length > 0)
}
