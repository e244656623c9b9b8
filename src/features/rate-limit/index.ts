import type { Awaitable } from '../../base/awaitable.ts'
import { allOf, andThen } from '../../base/awaitable.ts'
import { readList } from '../../base/fields.ts'
import type { Charge } from '../../core/charges.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import type { Feature, StepResult } from '../../core/feature.ts'
import { readFlag, readText } from '../../core/policy/values.ts'
import { chargesFor, wantedLimits } from './claims.ts'
import { addRateHeaders, readHeaderStyles } from './headers.ts'
import { LimitTable, readRuleLimits, refuseBareNumber } from './limit-table.ts'
import { lintLimits } from './lint.ts'
import { LIMIT_FIELDS } from './named-limit.ts'
import { refuseByLimit, reportBansAndShadows } from './refusal.ts'

// This keeps the file, and the fields that it adds to a policy, in the package's declarations.
export type { LimitOptions } from './options.ts'

function take(asked: readonly Charge[] | EarlyResponse, context: RequestContext): Awaitable<StepResult> {
  if ('reason' in asked)
    return andThen(context.charges.refund(), (_, refusal: EarlyResponse) => refusal, asked)
  return andThen(context.charges.take(asked), conclude, context, asked)
}

function conclude(
  taken: boolean,
  context: RequestContext,
  charges: readonly Charge[],
): Awaitable<StepResult> {
  if (context.reporter.isHeard) reportBansAndShadows(context, charges, !taken)
  if (context.pipeline.onTake.length > 0 && charges.length > 0) return tellFeatures(context, charges, taken)
  return taken ? undefined : refuseByLimit(context, charges)
}

function tellFeatures(
  context: RequestContext,
  charges: readonly Charge[],
  taken: boolean,
): Awaitable<StepResult> {
  const told = allOf(context.pipeline.onTake.map((feature) => feature.onTake(context, charges, taken)))
  return andThen(told, () => (taken ? undefined : refuseByLimit(context, charges)))
}

export const limitsByAddress: Feature = {
  name: 'bans and limits by address',
  limitFields: LIMIT_FIELDS,
  policyFields: ['name', 'headers', 'disableLimits'],
  routeFields: ['limit', 'without'],
  readPolicy: (source, { store, features }, openStore) => ({
    limits: new LimitTable(source, features, (own, path) =>
      own === undefined ? store : openStore(own, path),
    ),
    limitsOn: !readFlag(source.disableLimits, ['disableLimits']),
    headerStyles: readHeaderStyles(source.headers, ['headers']),
  }),
  topRule: ({ limits }) => ({ limit: limits.everywhere?.name }),
  screenRule: ({ limit }, path) => refuseBareNumber(limit, [...path, 'limit']),
  readRule: (source, scope) => ({
    limits: readRuleLimits(source, scope),
    without: readList(source.without, scope.at('without'), readText),
    // A limit may hold a store, which is no data.
    sortedBy: { ...source, limit: undefined },
  }),
  checkRule({ source, field }, { limits }) {
    // It may name a limit that a later rule writes in place.
    readList(source.without, [...field, 'without'], (name, path) => limits.named(name, path))
  },
  lint: lintLimits,
  isUsed: (policy) => policy.limitsOn,
  run: (context) => andThen(chargesFor(context, wantedLimits(context, false)), take, context),
}

export const limitsByUser: Feature = {
  name: 'limits by user',
  isUsed: (policy, rules) =>
    policy.limitsOn && rules.some(({ limits }) => limits.some((limit) => limit.needsUser)),
  run: (context) => andThen(chargesFor(context, wantedLimits(context, true)), take, context),
}

export const rateHeaders: Feature = { name: 'rate-limit headers', responseHeaders: addRateHeaders }
