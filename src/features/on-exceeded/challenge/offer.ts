// A pass is looked at only once a limit has refused, so a quiet day neither spends it nor pays to check it.

import { type Awaitable, andThen } from '../../../base/awaitable.ts'
import type { Charge, Offer } from '../../../core/charges.ts'
import type { RequestContext } from '../../../core/context.ts'
import { isUncounted } from '../../../limits/decision.ts'
import { cookieOf } from '../../../request/cookies.ts'
import { canUsePage, mayBeVerifiedBot } from './audience.ts'
import { withChallenger } from './load.ts'
import { PASS_COOKIE } from './protocol.ts'

const PAGE: Offer = {
  reason: 'challenge',
  answer: (context, refusal) =>
    withChallenger(context, (challenger) => challenger.challenge(context, refusal)),
}

/** A limit of 0 challenges everybody. A ban, an outage and a cost that is too large are no matter for a puzzle. */
function isChallengeable({ limit, claim, decision: { reason } }: Charge): boolean {
  if (!limit.challenges || claim.budget !== limit.budget) return false
  return reason === 'limit' || (reason === 'too-costly' && claim.meters.some(({ maxCost }) => maxCost < 0))
}

/** Whether a pass would get the request through: nothing else refuses it. */
function wouldPassHelp(context: RequestContext, charges: readonly Charge[]): boolean {
  return (
    context.charges.bannedMs === 0 &&
    charges.every((charge) => charge.limit.shadow || charge.decision.allowed || isChallengeable(charge))
  )
}

/** A spent pass is as good as none, so the limit's own refusal stands. */
function dropSpentPasses(charges: readonly Charge[]): void {
  for (const charge of charges) {
    const { standsFor, decision } = charge
    if (standsFor && !decision.allowed && !isUncounted(decision.reason))
      Object.assign(charge, standsFor, { standsFor: undefined })
  }
}

/** Charges the client's pass, if it has one, in place of the limits that refused. Any other refusal then stands alone. */
export function tryPass(context: RequestContext, charges: readonly Charge[]): Awaitable<unknown> {
  const cookie = context.policy.challenge && cookieOf(context.view, PASS_COOKIE)
  if (!cookie || context.charges.bannedMs > 0) return
  const refusing = charges.filter((charge) => !charge.limit.shadow && isChallengeable(charge))
  if (refusing.length === 0) return
  return withChallenger(context, ({ passes }) => {
    const id = passes.read(cookie, context)
    if (id === undefined) return
    const banning = charges.filter(({ answer }) => answer.banStarted)
    const asked = context.charges.askAgain(charges, () => {
      for (const charge of refusing) passes.standIn(charge, id)
    })
    return andThen(asked, () => {
      // The second answer finds these bans running, but it is this request that started them.
      for (const charge of banning) charge.answer = { ...charge.answer, banStarted: true }
      dropSpentPasses(refusing)
    })
  })
}

/** Marks the refusals that become the page. In shadow mode, those that would. */
export function offerChallenge(_: unknown, context: RequestContext, charges: readonly Charge[]): void {
  if (!charges.some(isChallengeable) || !wouldPassHelp(context, charges) || !canUsePage(context)) return
  if (mayBeVerifiedBot(context)) return
  for (const charge of charges) if (isChallengeable(charge)) charge.offer = PAGE
}
