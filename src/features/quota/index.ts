import { type Awaitable, allOf, attempt } from '../../base/awaitable.ts'
import { FieldError, wrongValue } from '../../base/errors.ts'
import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Feature } from '../../core/feature.ts'
import { fieldInteger } from '../../core/headers.ts'
import { readSome } from '../../core/policy/values.ts'
import type { NamedLimit, OneOrMany } from '../../core/types.ts'
import { isLease } from '../../limits/claim-parts.ts'
import { isUncounted } from '../../limits/decision.ts'
import { requireSettling } from '../../limits/settling/usage.ts'
import { MAX_SHARES, Thresholds } from './thresholds.ts'

declare module '../../core/types.ts' {
  interface LimitFields {
    /** Shares of the longest window, such as `[0.8, 1]`. Each fires a `threshold` event once for a key and period. */
    warnAt?: OneOrMany<number>
  }
  interface NamedLimit {
    readonly thresholds?: Thresholds
  }
}

/** The longest wait that the OpenAI and Anthropic SDKs sit out. */
const LONGEST_RETRY_MS = 60_000

function checkCharge(
  context: RequestContext,
  { limit, claim, answer, decision, match }: Charge,
  watch: Thresholds,
  taken: boolean,
): Awaitable<unknown> {
  watch.attach(context.reporter, context.policy.clock)
  if (claim.degraded) return undefined
  return attempt(
    () => {
      if (!decision.allowed) return typeof limit.cost === 'number' && watch.checkRefusal(claim, answer)
      // An estimate that is about to be replaced is no news.
      return taken && !limit.followsResponse && watch.check(claim, answer, false)
    },
    (error) => context.reportFailure(match.rule, `warnAt of limit "${limit.name}"`, error),
  )
}

export const thresholds: Feature = {
  name: 'thresholds',
  limitFields: ['warnAt'],
  readLimit({ warnAt }, limit) {
    if (warnAt === undefined) return {}
    const path = [...limit.field, 'warnAt']
    const shares = readSome(warnAt, path, (share, at) =>
      typeof share === 'number' && share > 0 && share <= 1
        ? share
        : wrongValue(at, share, 'a share above 0 and at most 1, such as 0.8'),
    )
    if (shares.length > MAX_SHARES) wrongValue(path, warnAt, `at most ${MAX_SHARES} shares`)
    const [longest] = limit.budget.meters
      .filter((meter) => !isLease(meter))
      .sort((a, b) => b.windowMs - a.windowMs)
    if (!longest) throw new FieldError('INVALID_OPTION', path, 'has no meaning for a concurrency limit.')
    requireSettling(limit.store, path)
    const watch = new Thresholds(
      limit,
      [...new Set(shares)].sort((a, b) => a - b),
      longest.space,
    )
    return { thresholds: watch, budget: { ...limit.budget, onLateAnswer: watch.onLateAnswer } }
  },
  isUsed: (_, rules) => rules.some(({ limits }) => limits.some((limit) => limit.thresholds)),
  onTake(context, charges, taken) {
    if (context.extras.dryRun) return
    let checks: Awaitable<unknown>[] | undefined
    for (const charge of charges) {
      if (!charge.limit.thresholds) continue
      checks ??= []
      checks.push(checkCharge(context, charge, charge.limit.thresholds, taken))
    }
    return checks && allOf(checks)
  },
}

const isBudget = ({ costSource, budget, thresholds }: NamedLimit): boolean =>
  Boolean(costSource || thresholds) || budget.meters.some(({ history }) => history)

/** The model SDKs repeat a refused call unless they are told not to, however long the wait. */
export const retryAdvice: Feature = {
  name: 'retry advice',
  isUsed: (_, rules) => rules.some(({ limits }) => limits.some(isBudget)),
  responseHeaders({ earlyResponse }, headers) {
    const { limit, reason, retryAfterMs } = earlyResponse ?? {}
    if (!limit || retryAfterMs === undefined || isUncounted(reason) || !isBudget(limit)) return
    if (retryAfterMs > LONGEST_RETRY_MS) headers.push(['x-should-retry', 'false'])
    else headers.push(['retry-after-ms', `${fieldInteger(retryAfterMs)}`])
  },
}
