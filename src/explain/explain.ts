import type { Awaitable } from '../base/awaitable.ts'
import type { CheckExtras, RequestContext } from '../core/context.ts'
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

async function explainWith(
  question: Question,
  decide: (trace: CheckExtras['trace']) => Awaitable<RequestContext>,
): Promise<Explanation> {
  const user = userOf(question)
  const log = new StageLog()
  const rules: RuleReport[] = []
  let seen: RequestContext['matches'] | undefined
  let path: string | undefined
  function trace(stage: string, context: RequestContext): void {
    log.add(stage, context)
    if (context.matches === seen) return
    const found = reportRules(context).filter(({ place, applies }) =>
      rules.every((known) => known.place !== place || (applies && !known.applies)),
    )
    rules.push(...found.map((rule) => (seen ? { ...rule, note: rule.note ?? 'after the rewrite' } : rule)))
    seen = context.matches
    path ??= pathOf(context)
  }
  const context = await decide(trace)
  const { view, locale, client } = context
  const caller =
    user === undefined && !context.identity ? 'not identified' : describeUser(user ?? context.user)
  return {
    request: { method: view.method, url: question.url, path, locale, client, caller },
    rules,
    stages: log.report(context),
    verdict: verdictOf(context),
    headers: context.allowed ? context.responseHeaders() : context.reply().headers,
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
    explain(question, times, { time, ...sending } = {}) {
      simulation.restart(time)
      return explainWith(
        question,
        async (trace) => (await simulation.send(question, { ...sending, times }, trace)).context,
      )
    },
  }
}

/** Answers from the live counts and bans, and changes neither. */
async function peek(live: CompiledPolicy, { claims, now }: StoreRequest): Promise<StoreAnswer> {
  // The budget of a shadow limit has the limit's name, a tilde and a suffix.
  const storeOf = ({ budget }: Claim): Store =>
    live.limits.byName.get(budget.name.split('~')[0])?.store ?? live.store
  const asked = claims.map((claim) => storeOf(claim).decide([{ operation: 'peek', claims: [claim], now }]))
  const answers = (await Promise.all(asked)).flat()
  return {
    ok: answers.every(({ ok }) => ok),
    claims: answers.flatMap((answer) => answer.claims),
    degraded: answers.some(({ degraded }) => degraded),
  }
}

const twins = new WeakMap<CompiledPolicy, Engine>()

/** Explains what a running gate would answer now. It charges nothing and emits no event, but the policy's functions do run. */
export function explainLive({ policy }: Engine, question: Question): Promise<Explanation> {
  const decide: Store['decide'] = (requests) => Promise.all(requests.map((request) => peek(policy, request)))
  const twin = twins.get(policy) ?? silentEngine(policy.source, decide, () => {})
  twins.set(policy, twin)
  return explainWith(question, (trace) =>
    twin.decide(viewOf(question), undefined, { user: userOf(question), trace }),
  )
}
