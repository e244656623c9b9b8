import { type Awaitable, andThen, attempt } from '../../base/awaitable.ts'
import { readFunction } from '../../base/fields.ts'
import { arrival } from '../../core/arrival.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import type { Feature, StepResult } from '../../core/feature.ts'
import type { Condition } from '../../core/matching/conditions.ts'
import { CANONICAL, SURE } from '../../core/matching/path-index.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { ruleContextOf } from '../../core/rule-context.ts'
import { refuseForFailure, withTimeout } from '../../core/timeout.ts'
import type { CompiledRule, RuleContext } from '../../core/types.ts'

/** Rules are matched before anyone is identified. */
export type When = (context: Omit<RuleContext, 'user' | 'input'>) => Awaitable<boolean | null | undefined>

type Answer = boolean | EarlyResponse

declare module '../../core/types.ts' {
  interface RuleConditions {
    /**
     * A condition of your own. It is asked only where the rule's other conditions hold.
     *
     * @example
     * { path: '/shop/**', when: ({ headers }) => headers.get('x-app-version') === '1', redirect: '/update' }
     */
    when?: When
  }
  interface CompiledRule {
    readonly when: When | undefined
  }
}

declare module '../../core/context.ts' {
  interface RequestState {
    /** What each rule's `when` has answered, by the reading of the path that it was asked about. */
    whenAnswers?: Map<CompiledRule, Map<string, Awaitable<Answer>>>
  }
}

/** Matching cannot wait for a function, so it passes the rule on to the step below. An odd path is never exempted. */
const CONDITION: Condition = { field: 'when', test: ({ path }) => (path?.doubtful ? CANONICAL : SURE) }

function call(context: RequestContext, match: Match, when: When): Awaitable<Answer> {
  const { rule } = match
  return attempt<Answer>(
    () =>
      andThen(
        withTimeout(when(ruleContextOf(context, match)), context.policy.functionTimeout, rule.field, 'when'),
        (result) => Boolean(result),
      ),
    // Either guess could open a route: the rule may be a guard, or an exemption.
    (error) => refuseForFailure(context, rule, `the when function of rule "${rule.name}"`, error),
  )
}

/** The first answer stands for every later check of the request. */
function ask(context: RequestContext, match: Match, when: When): Awaitable<Answer> {
  context.state.whenAnswers ??= new Map()
  const { whenAnswers } = context.state
  const answers = whenAnswers.get(match.rule) ?? new Map<string, Awaitable<Answer>>()
  whenAnswers.set(match.rule, answers)
  const reading = JSON.stringify([match.pattern?.source, match.segments ?? context.path?.segments])
  const answer = answers.get(reading) ?? call(context, match, when)
  answers.set(reading, answer)
  return answer
}

function sift(context: RequestContext, from: number, kept: Match[]): Awaitable<StepResult> {
  const { matches } = context
  for (let index = from; index < matches.length; index++) {
    const match = matches[index]
    const take = (answer: Answer): EarlyResponse | undefined => {
      if (answer === true) kept.push(match)
      return typeof answer === 'object' ? answer : undefined
    }
    const answer = match.rule.when ? ask(context, match, match.rule.when) : true
    if (answer instanceof Promise)
      return answer.then((ready) => take(ready) ?? sift(context, index + 1, kept))
    const refusal = take(answer)
    if (refusal) return refusal
  }
  return { matches: kept }
}

const skipsAnyway = ({ rule, certainty }: Match): boolean => rule.skip && !rule.when && certainty === SURE

export const when: Feature = {
  name: arrival.name,
  conditionFields: ['when'],
  readConditions: (source, { at }) => (readFunction(source.when, at('when')) ? [CONDITION] : []),
  readRule: (source) => ({ when: source.when }),
  isUsed: (_, rules) => rules.some((rule) => rule.when),
  run(context) {
    const { matches } = context
    if (!matches.some(({ rule }) => rule.when)) return
    return matches.some(skipsAnyway)
      ? { matches: matches.filter(({ rule }) => !rule.when) }
      : sift(context, 0, [])
  },
}
