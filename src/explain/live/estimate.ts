import type { Meter } from '../../limits/algorithms/algorithm.ts'
import { Cells } from '../../limits/algorithms/cells.ts'
import { isOffence } from '../../limits/apply.ts'
import { bannedMs, nextBan } from '../../limits/ban.ts'
import type { Decision } from '../../limits/decision.ts'
import type { Claim, ClaimAnswer, StoreAnswer } from '../../limits/store.ts'

export interface Estimate {
  readonly answer: StoreAnswer
  /** Each claim whose part of the answer may be wrong, and how. */
  readonly guesses: readonly (readonly [Claim, string])[]
}

/** A reading does not show the state behind it, so the reset is worked out from that of a new key. */
function afterCharge(before: Decision, meter: Meter, cost: number, now: number): Decision {
  const alone = meter.algorithm.step(new Cells(), meter, now, cost, true).resetMs
  const { name } = meter.algorithm
  const resetMs = name.endsWith('-bucket')
    ? before.resetMs + alone
    : name === 'fixed-window'
      ? before.resetMs || alone
      : Math.max(before.resetMs, alone)
  return { ...before, remaining: before.remaining - cost, resetMs }
}

/** Works out what a `take` would answer from a plain `peek`, for a store that has no dry run. */
export function estimateTake(claims: readonly Claim[], peeked: StoreAnswer, now: number): Estimate {
  const guesses: [Claim, string][] = []
  const mayBan = peeked.claims.every((each) => each.bannedMs === 0)
  const answers = peeked.claims.map((answer, at): ClaimAnswer => {
    const claim = claims[at]
    const { budget, cost, meters, terms } = claim
    if (peeked.ok && meters.length > 0 && cost > 0 && !terms?.deferred) {
      guesses.push([claim, 'its reset time is an estimate'])
      const readings = answer.readings.map((each, index) => afterCharge(each, meters[index], cost, now))
      return { ...answer, readings }
    }
    if (!mayBan || budget.banSteps.length === 0 || !isOffence(answer.readings)) return answer
    if (budget.banSteps.length > 1)
      guesses.push([claim, 'the ban is an estimate: it is longer if this client has been banned before'])
    return { ...answer, bannedMs: bannedMs(nextBan(undefined, budget.banSteps, now), now), banStarted: true }
  })
  return { answer: { ...peeked, claims: answers }, guesses }
}
