import { readClock } from '../base/clock.ts'
import type { HeadgateError } from '../base/errors.ts'
import type { RequestContext } from '../core/context.ts'
import type { Engine } from '../core/engine.ts'
import { responseHeaders } from '../core/headers.ts'
import { replyOf } from '../core/reply.ts'
import { pathOf } from '../core/rule-context.ts'
import type { CompiledPolicy } from '../core/types.ts'
import { describeUser } from '../features/access/describe.ts'
import { createEngine } from '../gate/engine.ts'
import { memoryStore } from '../limits/memory/store.ts'
import type { Claim, Store, StoreAnswer, StoreRequest } from '../limits/store.ts'
import type { Policy } from '../policy/types.ts'
import { viewOf } from './question.ts'
import { placeOf, reportRules } from './rules.ts'
import { StageLog } from './stages.ts'
import type { Explanation, Question, RuleReport } from './types.ts'

/** A second engine for a policy. It tells the policy's listeners nothing, and asks `decide` in place of any store. */
function silentEngine(policy: Policy, decide: Store['decide'], onEvent?: Policy['onEvent']): Engine {
  const memory: Store = { shared: false, settles: true, decide, bans: () => [], clear() {} }
  return createEngine({ ...policy, debug: false, onEvent, onWarning() {} }, { inMemory: true, memory })
}

async function explainOn(engine: Engine, question: Question, now?: number): Promise<Explanation> {
  const user = question.user === 'identify' ? undefined : (question.user ?? null)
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
  const context = await engine.decide(viewOf(question), undefined, { user, now, trace })
  const { view, earlyResponse: refusal, rule, locale, client } = context
  const caller =
    user === undefined && !context.identity ? 'not identified' : describeUser(user ?? context.user)
  return {
    request: { method: view.method, url: question.url, path, locale, client, caller },
    rules,
    stages: log.report(context),
    verdict: {
      allowed: context.allowed,
      reason: context.reason,
      status: refusal?.status,
      location: refusal?.location,
      rewrite: context.rewritten,
      rule: rule?.name,
      place: rule && placeOf(rule, engine.policy.source),
      limit: refusal?.limit?.name,
    },
    headers: refusal ? replyOf(context, refusal).headers : responseHeaders(context),
  }
}

export interface Explainer {
  readonly warnings: readonly HeadgateError[]
  /** Explains the last of `times` such requests, sent at one moment with nothing counted before. One call at a time. */
  explain(question: Question, times?: number): Promise<Explanation>
}

/** Explains a policy that is not running. It opens none of the policy's stores. */
export function createExplainer(policy: Policy): Explainer {
  let counts = memoryStore()
  const engine = silentEngine(policy, (requests) => counts.decide(requests))
  return {
    warnings: engine.policy.warnings,
    async explain(question, times = 1) {
      counts = memoryStore()
      const now = readClock(policy.clock) ?? Date.now()
      const user = question.user === 'identify' ? undefined : (question.user ?? null)
      const view = viewOf(question)
      for (let sent = 1; sent < times; sent++) await engine.decide(view, undefined, { user, now })
      return explainOn(engine, question, now)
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
  return explainOn(twin, question)
}
