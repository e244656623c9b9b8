import { formatPath } from '../base/errors.ts'
import type { RequestContext } from '../core/context.ts'
import { CANONICAL, NO, SURE } from '../core/matching/path-index.ts'
import { matchesPattern } from '../core/matching/pattern.ts'
import type { Match } from '../core/matching/rule-set.ts'
import { locatorOf } from '../core/policy/source.ts'
import { paramsOfMatch } from '../core/rule-context.ts'
import type { CompiledRule, Policy } from '../core/types.ts'
import { itemsOf } from '../features/description.ts'
import { DESCRIPTIONS } from '../features/descriptions.ts'
import type { RuleReport } from './types.ts'

/** A policy may hold a rule for each of thousands of hosts. */
const MAX_NEAR_MISSES = 10

export function placeOf({ field, source }: CompiledRule, policy: Policy): string {
  // The rule that the fields at the top of a policy make stands where the first of them does.
  const top = Object.entries(source).find(
    ([name, value]) => name !== 'name' && name !== 'limit' && value !== undefined,
  )?.[0]
  const path = field.length > 0 ? field : [top ?? (policy.preset ? 'preset' : 'limit')]
  const place = locatorOf(policy)?.(path)
  return place && /:\d+$/.test(place) ? place : [place, formatPath(path)].filter(Boolean).join(' ')
}

function doubtAbout({ certainty, rule }: Match, context: RequestContext): string | undefined {
  if (certainty === SURE) return undefined
  const unsure = rule.conditions.find((each) => each.doubt && each.test(context) === certainty)
  if (unsure) return unsure.doubt
  return certainty === CANONICAL
    ? 'the path is oddly spelled, so this rule cannot exempt it'
    : 'matches only one reading of the request, so this rule can only restrict it'
}

/** The rules that the request's present target meets, then those that only a condition keeps from it. */
export function reportRules(context: RequestContext): RuleReport[] {
  const { policy, matches, path } = context
  const report = (rule: CompiledRule): Pick<RuleReport, 'name' | 'place' | 'effects'> => ({
    name: rule.name,
    place: placeOf(rule, policy.source),
    effects: DESCRIPTIONS.flatMap(({ explain }) => itemsOf(explain.rule?.(rule))),
  })
  const surest = new Map<CompiledRule, Match>()
  for (const match of matches)
    if (match.certainty > (surest.get(match.rule)?.certainty ?? NO)) surest.set(match.rule, match)
  const isOnPath = ({ patterns }: CompiledRule): boolean =>
    path !== undefined &&
    (patterns.length === 0 || patterns.some((each) => matchesPattern(each, path.segments)))
  const missed = policy.rules.all
    .filter((rule) => !surest.has(rule) && isOnPath(rule))
    .slice(0, MAX_NEAR_MISSES)
  return [
    ...[...surest].map(([rule, match]) => ({
      ...report(rule),
      params: paramsOfMatch(match),
      applies: true,
      note: doubtAbout(match, context),
    })),
    ...missed.map((rule) => {
      const unmet = rule.conditions.filter((each) => each.test(context) === NO).map(({ field }) => field)
      // A function is asked only where all else holds.
      return { ...report(rule), params: {}, applies: false, note: `not met: ${unmet.join(', ') || 'when'}` }
    }),
  ]
}
