import { arrival } from '../core/arrival.ts'
import type { RequestContext } from '../core/context.ts'
import { pathOf } from '../core/rule-context.ts'
import { describeUser } from '../features/access/describe.ts'
import { userOf } from './question.ts'
import { placeOf, reportRules } from './rules.ts'
import { StageLog } from './stages.ts'
import type { Explanation, Question, RuleReport, VerdictReport } from './types.ts'

export function verdictOf({
  allowed,
  reason,
  earlyResponse,
  rewritten,
  rule: cause,
  policy,
  pipeline,
}: RequestContext): VerdictReport {
  // The rule that holds a message's limits is written nowhere in the policy.
  const rule = cause === pipeline.match?.rule ? undefined : cause
  return {
    allowed,
    reason,
    status: earlyResponse?.status,
    location: earlyResponse?.location,
    rewrite: rewritten,
    rule: rule?.name,
    place: rule && placeOf(rule, policy.source),
    limit: earlyResponse?.limit?.name,
  }
}

/** Follows one request through the stages. */
export class Recorder {
  readonly #question: Question
  readonly #log = new StageLog()
  readonly #rules: RuleReport[] = []
  #seen: RequestContext['matches'] | undefined
  #path: string | undefined

  constructor(question: Question) {
    this.#question = question
  }

  readonly trace = (stage: string, context: RequestContext): void => {
    this.#log.add(stage, context)
    // No rule is matched before the request is read.
    if (this.#seen ? context.matches === this.#seen : stage !== arrival.name) return
    // A message meets no rule of the policy.
    const rules = this.#question.message ? [] : reportRules(context)
    const found = rules.filter(({ place, applies }) =>
      this.#rules.every((known) => known.place !== place || (applies && !known.applies)),
    )
    this.#rules.push(
      ...found.map((rule) => (this.#seen ? { ...rule, note: rule.note ?? 'after the rewrite' } : rule)),
    )
    this.#seen = context.matches
    this.#path ??= pathOf(context)
  }

  explanationOf(context: RequestContext): Explanation {
    const { view, locale, client } = context
    const user = userOf(this.#question)
    const caller =
      user === undefined && !context.identity ? 'not identified' : describeUser(user ?? context.user)
    const sent = context.allowed ? context.responseHeaders() : context.reply().headers
    return {
      request: { method: view.method, url: this.#question.url, path: this.#path, locale, client, caller },
      rules: this.#rules,
      stages: this.#log.report(context),
      verdict: verdictOf(context),
      headers: this.#question.message ? [] : sent,
    }
  }
}
