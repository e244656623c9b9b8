import type { Awaitable } from '../../base/awaitable.ts'
import { allOf, andThen, attempt } from '../../base/awaitable.ts'
import { NONE, plus } from '../../base/short-list.ts'
import type { Charge } from '../../core/charges.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import { SURE } from '../../core/matching/path-index.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { ruleContextOf } from '../../core/rule-context.ts'
import { GATE_BANS } from '../../core/store-calls.ts'
import { FunctionTimeout, refuseForFailure } from '../../core/timeout.ts'
import type { NamedLimit } from '../../core/types.ts'
import type { Decision } from '../../limits/decision.ts'
import { reading } from '../../limits/decision.ts'
import type { ClaimAnswer } from '../../limits/store.ts'
import { createClaim } from '../../limits/store.ts'
import type { LimitValues } from './functions.ts'
import { callLimitFunctions } from './functions.ts'
import { keyOf } from './keys.ts'
import { isCharged, withoutRepeats } from './same-charge.ts'

type Computation = LimitValues | EarlyResponse | undefined

const UNANSWERED: ClaimAnswer = { readings: [], marks: [], bannedMs: 0, banStarted: false }
const UNDECIDED: Decision = reading(0, 0, 0, 0)
const UNCLAIMED = createClaim(GATE_BANS, '', 0, NONE)

/** A charge whose key, size and cost have yet to be worked out. */
export function createCharge(limit: NamedLimit, match: Match): Charge {
  return { limit, match, claim: UNCLAIMED, answer: UNANSWERED, decision: UNDECIDED }
}

function isWaived({ matches, pipeline }: RequestContext, limit: NamedLimit, match: Match): boolean {
  if (pipeline.mode.waives?.(limit, match === pipeline.match)) return true
  // What a handler asks for itself, only the handler can waive.
  if (match === pipeline.match) return false
  for (let index = 0; index < matches.length; index++) {
    const { rule, certainty } = matches[index]
    if (rule.without.length > 0 && certainty === SURE && rule.without.includes(limit.name)) return true
  }
  return false
}

/** The limits still to be charged before the user is known, or after; each once, with its most specific rule. */
export function wantedLimits(context: RequestContext, needUser: boolean): readonly Charge[] {
  if (context.view.uncounted) return NONE
  let wanted: readonly Charge[] = NONE
  const { matches } = context
  const charged = context.pipeline.mode.repeats ? NONE : context.state.charges
  for (let at = 0; at < matches.length; at++) {
    const match = matches[at]
    const { limits } = match.rule
    for (let index = 0; index < limits.length; index++) {
      const limit = limits[index]
      if (limit.needsUser !== needUser || isWaived(context, limit, match) || isCharged(limit, charged))
        continue
      const known = chargeNamed(limit.name, wanted)
      if (!known) wanted = plus(wanted, createCharge(limit, match))
      else if (match.pattern && match.rank > known.match.rank) known.match = match
    }
  }
  return wanted
}

/** By name, since one call to a store cannot name a budget twice. */
function chargeNamed(name: string, charges: readonly Charge[]): Charge | undefined {
  for (let index = 0; index < charges.length; index++)
    if (charges[index].limit.name === name) return charges[index]
}

/** Nothing for a limit that has no function, or a shadow limit whose function timed out. Any other failure rejects. */
function compute(context: RequestContext, { limit, match }: Charge): Awaitable<Computation> {
  if (!limit.computed) return undefined
  return attempt<Computation>(
    () => callLimitFunctions(limit, ruleContextOf(context, match), context.policy.functionTimeout),
    (error) => {
      if (!(error instanceof FunctionTimeout)) return Promise.reject(error)
      const what = `a function of limit "${limit.name}"`
      return limit.shadow
        ? context.reportFailure(match.rule, what, error)
        : refuseForFailure(context, match.rule, what, error)
    },
  )
}

function build(
  computed: readonly Computation[],
  context: RequestContext,
  wanted: readonly Charge[],
): readonly Charge[] | EarlyResponse {
  let timedOut: EarlyResponse | undefined
  let keyless: EarlyResponse | undefined
  for (let index = 0; index < wanted.length; index++) {
    const { limit, match } = wanted[index]
    const values = limit.computed ? computed[index] : undefined
    if (values && 'reason' in values) {
      timedOut = values
      continue
    }
    if (limit.computed && !values) continue
    const key = keyOf(context, wanted[index], values?.keys)
    if (key === undefined) {
      if (limit.onMissingKey === 'deny' && !limit.shadow) {
        const summary = 'This request lacks the key that it is counted by.'
        keyless = { reason: 'missing-key', status: 403, rule: match.rule, limit, summary }
      }
      continue
    }
    const prefetch = context.view.prefetch ? limit.prefetchBudget() : undefined
    const budget = prefetch ?? limit.budget
    const tier = prefetch ? 'prefetch' : limit.tiered ? (context.user?.tier ?? undefined) : undefined
    wanted[index].claim = createClaim(
      budget,
      key,
      values?.cost ?? (limit.cost as number),
      values?.sizings ? budget.sized(values.sizings, tier) : budget.metersFor(undefined, tier),
      limit.terms,
    )
    const { onClaim } = context.pipeline
    for (let at = 0; at < onClaim.length; at++) onClaim[at].onClaim(context, wanted[index], values?.sizings)
  }
  const charges = wanted.every(isClaimed) ? wanted : wanted.filter(isClaimed)
  return (
    keyless ??
    timedOut ??
    (context.pipeline.mode.repeats ? charges : withoutRepeats(charges, context.state.charges))
  )
}

const isClaimed = ({ claim }: Charge): boolean => claim !== UNCLAIMED
const isComputed = ({ limit }: Charge): boolean => limit.computed

/** Works out each limit's key, size and cost. It refuses the request where a key is missing or a function times out. */
export function chargesFor(
  context: RequestContext,
  wanted: readonly Charge[],
): Awaitable<readonly Charge[] | EarlyResponse> {
  return wanted.some(isComputed) ? computeAndBuild(context, wanted) : build(NONE, context, wanted)
}

function computeAndBuild(context: RequestContext, wanted: readonly Charge[]): ReturnType<typeof chargesFor> {
  const all = allOf(wanted.map((each) => compute(context, each)))
  return attempt(
    () => andThen(all, build, context, wanted),
    async (error) => {
      await context.charges.refund()
      throw error
    },
  )
}
