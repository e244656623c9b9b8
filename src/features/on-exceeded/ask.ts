import { type Awaitable, andThen } from '../../base/awaitable.ts'
import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import { createClaim } from '../../limits/store.ts'
import { offerChallenge, tryPass } from './challenge/offer.ts'
import { isDelayed, mayDelay, narrow, reportDelays, widen } from './delay.ts'
import { heldOn } from './held-requests.ts'

const isHeld = (charge: Charge): boolean => !charge.limit.shadow && isDelayed(charge)

/** Gives a delayed request its place. With none left it meets the plain limit, whose refusal is then no offence. */
function hold(context: RequestContext, charges: readonly Charge[]): Awaitable<unknown> {
  if (context.charges.isRefused || context.extras.dryRun || !charges.some(isDelayed)) return
  if (context.reporter.isHeard) context.charges.onAllowed = reportDelays
  const held = charges.filter(isHeld)
  if (held.length === 0) return
  const table = heldOn(context.policy.clock)
  const now = context.now ?? Date.now()
  if (!table.isFull(now))
    return table.add(held[0].claim, now + Math.max(...held.map(({ decision }) => decision.delayMs)))
  return context.charges.askAgain(charges, () => {
    for (const charge of charges) {
      if (!mayDelay(charge)) continue
      const { key, cost, meters, terms } = charge.claim
      charge.limit = { ...charge.limit, budget: { ...charge.limit.budget, banSteps: [] } }
      charge.claim = createClaim(charge.limit.budget, key, cost, meters, terms)
    }
  })
}

function conclude(_: unknown, context: RequestContext, charges: readonly Charge[]): Awaitable<unknown> {
  charges.forEach(narrow)
  return andThen(hold(context, charges), offerChallenge, context, charges)
}

function afterAnswer(_: unknown, context: RequestContext, charges: readonly Charge[]): Awaitable<unknown> {
  return andThen(
    context.charges.isRefused ? tryPass(context, charges) : undefined,
    conclude,
    context,
    charges,
  )
}

/** Asks the stores, with room for the growing delays, and once more if a pass can stand in for a limit that refused. */
export function askStores(context: RequestContext, charges: readonly Charge[]): Awaitable<unknown> {
  for (const charge of charges) if (mayDelay(charge)) widen(charge)
  return andThen(context.charges.ask(charges), afterAnswer, context, charges)
}
