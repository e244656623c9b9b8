import { combine } from '../../limits/decision.ts'
import { storedKey } from '../../limits/key.ts'
import {
  type Awaitable,
  type Claim,
  createClaim,
  type Store,
  type StoreAnswer,
  type StoreRequest,
} from '../../limits/store.ts'
import { GATE_BANS } from '../bans.ts'
import { chargesFor, wantedLimits } from '../claims.ts'
import { giveBack } from '../give-back.ts'
import { refuseByLimit, reportBansAndShadows } from '../limit-outcome.ts'
import { then } from '../maybe-async.ts'
import type { Charge, Passage, Stage } from '../passage.ts'

/** Charges that one store decides together, all or none. */
interface Group {
  readonly store: Store
  readonly shadow: boolean
  readonly charges: Charge[]
  /** The charges' claims, then any that only look for a ban. */
  readonly claims: Claim[]
}

function groupFor(groups: Group[], store: Store, shadow: boolean): Group {
  // A shadow limit stands alone, so that its would-be refusal takes no charge from the others.
  if (!shadow) for (const group of groups) if (group.store === store && !group.shadow) return group
  const group = { store, shadow, charges: [], claims: [] }
  groups.push(group)
  return group
}

function groupsOf(passage: Passage, charges: readonly Charge[], withGateBans: boolean): Group[] {
  const groups: Group[] = []
  for (const charge of charges) {
    const group = groupFor(groups, charge.limit.store, charge.limit.shadow)
    group.charges.push(charge)
    group.claims.push(charge.claim)
  }
  for (const { limit, claim } of charges) {
    // A prefetch has a budget of its own, but the limit's bans still cover it.
    if (claim.budget !== limit.budget && !limit.shadow) {
      groupFor(groups, limit.store, false).claims.push(createClaim(limit.budget, claim.key, 0, []))
    }
  }
  if (withGateBans && passage.client !== undefined) {
    groupFor(groups, passage.policy.store, false).claims.push(
      createClaim(GATE_BANS, storedKey(passage.client), 0, []),
    )
  }
  return groups
}

/** A shared store sends what it is asked in one turn in one round trip, so the groups need no merging here. */
function ask(passage: Passage, groups: readonly Group[]): Awaitable<StoreAnswer[][]> {
  const now = passage.now
  let waits = false
  const answers = groups.map(({ store, claims }) => {
    const request: StoreRequest = { operation: 'take', claims, now }
    const answer = store.decide([request])
    waits ||= answer instanceof Promise
    return answer
  })
  return waits ? Promise.all(answers) : (answers as StoreAnswer[][])
}

function settle(
  passage: Passage,
  groups: readonly Group[],
  answers: StoreAnswer[][],
  charges: Charge[],
): Awaitable<void> {
  let refused = false
  let bannedMs = 0
  for (let index = 0; index < groups.length; index++) {
    const group = groups[index]
    const [{ ok, claims, degraded }] = answers[index]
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
  const { ledger } = passage
  if (passage.reporter.isHeard) reportBansAndShadows(passage, charges, refused)
  if (refused) return then(undo(passage, charges), () => refuseByLimit(passage, charges, bannedMs))
  for (const charge of charges) {
    if (!passage.repeats) ledger.charges.push(charge)
    if (!charge.limit.shadow) passage.delayMs = Math.max(passage.delayMs, charge.decision.delayMs)
    if (charge.limit.holdsLeases) passage.leases = [...(passage.leases ?? []), charge]
  }
  if (passage.repeats) passage.shown = [...(passage.shown ?? []), ...charges]
}

/** A request that any limit refuses ends up charged to none, whichever stage or check charged it. */
function undo(passage: Passage, charges: readonly Charge[]): Awaitable<void> {
  // One refused call of a batch does not take back what the batch's own request was charged.
  const earlier = passage.repeats ? (passage.shown ?? []) : passage.ledger.charges.splice(0)
  passage.leases = undefined
  passage.delayMs = 0
  return giveBack(passage, earlier.length > 0 ? [...earlier, ...charges] : charges)
}

function charge(passage: Passage, charges: Charge[], withGateBans: boolean): Awaitable<void> {
  if (passage.refusal) return undo(passage, [])
  const groups = groupsOf(passage, charges, withGateBans)
  const answers = ask(passage, groups)
  if (answers instanceof Promise) return answers.then((each) => settle(passage, groups, each, charges))
  return settle(passage, groups, answers, charges)
}

export const limitsByAddress: Stage = {
  name: 'bans and limits by address',
  isUsed: (policy) => policy.limitsOn,
  run(passage) {
    const { ledger } = passage
    const withGateBans = !ledger.bansChecked
    // Limits by address hold no function, so their charges are at hand.
    const charges = chargesFor(passage, wantedLimits(passage, false)) as Charge[]
    return then(charge(passage, charges, withGateBans), () => {
      ledger.bansChecked = passage.allowed
    })
  },
}

export const limitsByUser: Stage = {
  name: 'limits by user',
  isUsed: (policy, rules) =>
    policy.limitsOn && rules.some(({ limits }) => limits.some((limit) => limit.needsUser)),
  run(passage) {
    const charges = chargesFor(passage, wantedLimits(passage, true))
    if (!(charges instanceof Promise)) return charge(passage, charges, false)
    return charges.then(
      (each) => charge(passage, each, false),
      async (error) => {
        await undo(passage, [])
        throw error
      },
    )
  },
}
