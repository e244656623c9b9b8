import { combine } from '../../limits/decision.ts'
import { storedKey } from '../../limits/key.ts'
import { type Awaitable, type Claim, createClaim, type Store, type StoreAnswer } from '../../limits/store.ts'
import { GATE_BANS } from '../bans.ts'
import { chargesFor, wantedLimits } from '../claims.ts'
import { giveBack, takeEarlierCharges } from '../give-back.ts'
import { refuseByLimit, reportBansAndShadows } from '../limit-outcome.ts'
import { andThen } from '../maybe-async.ts'
import type { Charge, Passage, Stage } from '../passage.ts'
import { NONE, plus } from '../short-list.ts'

/** Claims that one store decides together, all or none. */
interface Group {
  readonly store: Store
  readonly shadow: boolean
  charges: readonly Charge[]
  /** The charges' claims, then any that only look for a ban. */
  claims: readonly Claim[]
}

/** A shadow limit stands alone, so that its would-be refusal takes no charge from the others. */
function join(groups: readonly Group[], store: Store, claim: Claim, charge?: Charge): readonly Group[] {
  const shadow = charge?.limit.shadow ?? false
  for (const group of groups) {
    if (shadow || group.shadow || group.store !== store) continue
    group.claims = plus(group.claims, claim)
    if (charge) group.charges = plus(group.charges, charge)
    return groups
  }
  return plus(groups, { store, shadow, charges: charge ? [charge] : NONE, claims: [claim] })
}

function groupsOf({ client, policy, ledger }: Passage, charges: readonly Charge[]): readonly Group[] {
  let groups: readonly Group[] = NONE
  for (const charge of charges) groups = join(groups, charge.limit.store, charge.claim, charge)
  for (const { limit, claim } of charges) {
    // A prefetch has a budget of its own, but the limit's bans still cover it.
    if (claim.budget !== limit.budget && !limit.shadow) {
      groups = join(groups, limit.store, createClaim(limit.budget, claim.key, 0, NONE))
    }
  }
  if (ledger.bansChecked || client === undefined) return groups
  return join(groups, policy.store, createClaim(GATE_BANS, storedKey(client), 0, NONE))
}

/** Asks every store at once. A shared one sends what it is asked in one turn in one round trip. */
function charge(passage: Passage, charges: readonly Charge[]): Awaitable<void> {
  if (passage.refusal) return undo(passage, NONE)
  const groups = groupsOf(passage, charges)
  const { now } = passage
  let answers: readonly Awaitable<StoreAnswer[]>[] = NONE
  let waits = false
  for (const { store, claims } of groups) {
    const answer = store.decide([{ operation: 'take', claims, now }])
    waits ||= answer instanceof Promise
    answers = plus(answers, answer)
  }
  if (waits) return Promise.all(answers).then((each) => settle(passage, groups, each, charges))
  return settle(passage, groups, answers as StoreAnswer[][], charges)
}

function settle(
  passage: Passage,
  groups: readonly Group[],
  answers: readonly StoreAnswer[][],
  charges: readonly Charge[],
): Awaitable<void> {
  let refused = false
  let bannedMs = 0
  for (let index = 0; index < groups.length; index++) {
    const group = groups[index]
    const { ok, claims, degraded } = answers[index][0]
    refused ||= !ok && !group.shadow
    for (let at = 0; at < claims.length; at++) {
      const answer = claims[at]
      if (at >= group.charges.length) {
        bannedMs = Math.max(bannedMs, answer.bannedMs)
        continue
      }
      const charge = group.charges[at]
      charge.answer = answer
      charge.decision = combine(answer.readings, answer.bannedMs, degraded)
      charge.claim.marks = answer.marks
      charge.claim.degraded = degraded
    }
  }
  if (passage.reporter.isHeard) reportBansAndShadows(passage, charges, refused)
  if (refused) return refuse(passage, charges, bannedMs)
  const { ledger } = passage
  ledger.bansChecked = true
  for (const charge of charges) {
    if (passage.repeats) passage.shown = plus(passage.shown ?? NONE, charge)
    else ledger.charges = plus(ledger.charges, charge)
    if (!charge.limit.shadow) passage.delayMs = Math.max(passage.delayMs, charge.decision.delayMs)
    if (charge.limit.holdsLeases) passage.leases = plus(passage.leases ?? NONE, charge)
  }
}

function refuse(passage: Passage, charges: readonly Charge[], bannedMs: number): Awaitable<void> {
  return andThen(undo(passage, charges), () => refuseByLimit(passage, charges, bannedMs))
}

/** A request that any limit refuses ends up charged to none, whichever stage or check charged it. */
function undo(passage: Passage, charges: readonly Charge[]): Awaitable<void> {
  const earlier = takeEarlierCharges(passage)
  passage.leases = undefined
  passage.delayMs = 0
  return giveBack(passage, earlier.length > 0 ? [...earlier, ...charges] : charges)
}

function chargeLimits(passage: Passage, needUser: boolean): Awaitable<void> {
  const charges = chargesFor(passage, wantedLimits(passage, needUser))
  return charges instanceof Promise ? chargeComputed(passage, charges) : charge(passage, charges)
}

async function chargeComputed(passage: Passage, computing: Promise<readonly Charge[]>): Promise<void> {
  const charges = await computing.catch(async (error: unknown) => {
    await undo(passage, NONE)
    throw error
  })
  return charge(passage, charges)
}

export const limitsByAddress: Stage = {
  name: 'bans and limits by address',
  isUsed: (policy) => policy.limitsOn,
  run: (passage) => chargeLimits(passage, false),
}

export const limitsByUser: Stage = {
  name: 'limits by user',
  isUsed: (policy, rules) =>
    policy.limitsOn && rules.some(({ limits }) => limits.some((limit) => limit.needsUser)),
  run: (passage) => chargeLimits(passage, true),
}
