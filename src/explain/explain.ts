import type { RequestContext } from '../core/context.ts'
import type { Engine } from '../core/engine.ts'
import { pathOf } from '../core/rule-context.ts'
import type { CompiledPolicy } from '../core/types.ts'
import { describeUser } from '../features/access/describe.ts'
import type { Claim, Store, StoreAnswer, StoreRequest } from '../limits/store.ts'
import type { Policy } from '../policy/types.ts'
import { userOf, viewOf } from './question.ts'
import { placeOf, reportRules } from './rules.ts'
import { type Sending, Simulation, silentEngine } from './simulation.ts'
import { StageLog } from './stages.ts'
import type { Explanation, Question, RuleReport, VerdictReport } from './types.ts'
import { reportResponse } from './usage.ts'

export function verdictOf({
  allowed,
  reason,
  earlyResponse,
  rewritten,
  rule,
  policy,
}: RequestContext): VerdictReport {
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
class Recorder {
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
    if (context.matches === this.#seen) return
    const found = reportRules(context).filter(({ place, applies }) =>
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
    return {
      request: { method: view.method, url: this.#question.url, path: this.#path, locale, client, caller },
      rules: this.#rules,
      stages: this.#log.report(context),
      verdict: verdictOf(context),
      headers: context.allowed ? context.responseHeaders() : context.reply().headers,
    }
  }
}

export interface Explainer {
  readonly simulation: Simulation
  /** Explains the last of `times` such requests, sent at one moment with nothing counted before. One call at a time. */
  explain(
    question: Question,
    times?: number,
    setting?: Omit<Sending, 'times'> & { time?: number },
  ): Promise<Explanation>
}

/** Explains a policy that is not running. It opens none of the policy's stores. */
export function createExplainer(policy: Policy): Explainer {
  const simulation = new Simulation(policy)
  return {
    simulation,
    async explain(question, times, { time, ...sending } = {}) {
      simulation.restart(time)
      const recorder = new Recorder(question)
      const exchange = await simulation.send(question, { ...sending, times }, recorder.trace)
      const response = await reportResponse(exchange)
      return { ...recorder.explanationOf(exchange.context), ...(response && { response }) }
    },
  }
}

/** Answers from the live counts and bans. Whatever was asked, be it a ban or a settlement, the store is only read. */
async function peek(live: CompiledPolicy, { claims, now }: StoreRequest): Promise<StoreAnswer> {
  // The budget of a shadow limit has the limit's name, a tilde and a suffix.
  const storeOf = ({ budget }: Claim): Store =>
    live.limits.byName.get(budget.name.split('~')[0])?.store ?? live.store
  const asked = claims.map((claim) =>
    storeOf(claim).decide([{ operation: 'peek', claims: [{ ...claim, terms: undefined }], now }]),
  )
  const answers = (await Promise.all(asked)).flat()
  return {
    ok: answers.every(({ ok }) => ok),
    claims: answers.flatMap((answer) => answer.claims),
    degraded: answers.some(({ degraded }) => degraded),
  }
}

const twins = new WeakMap<CompiledPolicy, Engine>()

/** Explains what a running gate would answer now. It charges nothing and emits no event, but the policy's functions do run. */
export async function explainLive({ policy }: Engine, question: Question): Promise<Explanation> {
  const decide: Store['decide'] = (requests) => Promise.all(requests.map((request) => peek(policy, request)))
  const twin = twins.get(policy) ?? silentEngine(policy.source, decide, () => {})
  twins.set(policy, twin)
  const recorder = new Recorder(question)
  const extras = { user: userOf(question), trace: recorder.trace }
  return recorder.explanationOf(await twin.decide(viewOf(question), undefined, extras))
}
