import type { Awaitable } from '../base/awaitable.ts'
import type { FieldPath } from '../base/errors.ts'
import type { Sizing } from '../limits/meter.ts'
import type { Target } from '../request/target.ts'
import type { Charge } from './charges.ts'
import type { EarlyResponse, Identity, RequestContext, ResponseEnd } from './context.ts'
import type { Engine } from './engine.ts'
import type { RequestFacts } from './events.ts'
import type { Condition } from './matching/conditions.ts'
import type { Pattern } from './matching/pattern.ts'
import type { Match } from './matching/rule-set.ts'
import type { Scope } from './policy/coverage.ts'
import type { Header, HeaderChange } from './policy/values.ts'
import type {
  CompiledPolicy,
  CompiledRule,
  LimitFields,
  NamedLimit,
  Policy,
  Rule,
  RuleEffects,
  StoreOpener,
} from './types.ts'

/** What a step decided about a request that it does not answer. */
export interface Change {
  /** Where the request now leads. Its rules are matched anew. */
  readonly target?: Target | undefined
  /** Beside `target`: the path and query that the app is to get in place of the request's own. */
  readonly rewritten?: string
  /** The rules that apply, where a step has ruled some out. */
  readonly matches?: readonly Match[]
  readonly locale?: string
  readonly identity?: Identity
  /** The request goes to the app with no further step. */
  readonly finished?: true
  /** Beside `finished`: the rule that exempts the request, from the gate's headers too. */
  readonly skippedBy?: CompiledRule
  /** From here on, only the handler's own rule applies. */
  readonly routeOnly?: true
}

/** Nothing lets the request go on to the next step as it is. */
export type StepResult = EarlyResponse | Change | undefined

export interface Step {
  /** As `explain` and `debug` print it. Steps of one name in a row count as one stage. */
  readonly name: string
  /** It returns a promise only if a store or a function of the policy does. */
  run(context: RequestContext): Awaitable<StepResult>
}

/** What a feature is given to read its fields of one rule. */
export interface RuleScope {
  /** It has no `rules` or `warnings` yet. */
  readonly policy: CompiledPolicy
  readonly patterns: readonly Pattern[]
  /** Set when the rule is a handler's own. */
  readonly routeLabel: string | undefined
  at(field: string): FieldPath
}

export type WarnOfField = (code: string, path: FieldPath, problem: string) => void

/** One line of the gate's order. A folder of features/ exports one for each place at which it acts. */
export interface Feature extends Partial<Step> {
  readonly name: string
  /** Its fields at the top of a policy. */
  readonly policyFields?: readonly string[]
  readonly ruleFields?: readonly string[]
  /** Fields of a rule that say which requests it is about. */
  readonly conditionFields?: readonly string[]
  /** Fields of a rule that a handler's options may have too. */
  readonly routeFields?: readonly string[]
  /** Its fields in a limit, and so at the top of a policy too. */
  readonly limitFields?: readonly string[]
  /** Those of its fields that leave a route open when they are undefined by mistake. */
  readonly guardFields?: readonly string[]
  /** Checks its fields, and returns what it adds to the compiled policy. `policy` has what earlier features added. */
  readPolicy?(source: Policy, policy: CompiledPolicy, openStore: StoreOpener): Partial<CompiledPolicy>
  /** Checks its fields of one limit, and returns what it adds. `limit` has what earlier features added. */
  readLimit?(source: LimitFields, limit: NamedLimit): Partial<NamedLimit>
  /** Its part of the rule that the fields at the top of a policy make for every request. */
  topRule?(policy: CompiledPolicy): RuleEffects
  /** Throws at a slip that would otherwise be reported as an unknown field. */
  screenRule?(source: RuleEffects, path: FieldPath): void
  readConditions?(source: Rule, scope: RuleScope): readonly Condition[]
  readRule?(source: Rule, scope: RuleScope): Partial<CompiledRule>
  /** Runs once every rule has been read. */
  checkRule?(rule: CompiledRule, policy: CompiledPolicy): void
  /** Looks at the rules together. It throws at what cannot work, and warns of what is likely a mistake. */
  lint?(policy: CompiledPolicy, warn: WarnOfField, scopes: readonly Scope[]): void
  /** False leaves its step and the hooks below out of the pipeline for these rules. Default true. */
  isUsed?(policy: CompiledPolicy, rules: readonly CompiledRule[]): boolean
  /** It changes a store after the request's decision, through `writeLater`. */
  readonly writesLater?: true
  /** Runs when a policy has come into force, and without one when the gate closes, which waits for it. */
  onPolicy?(engine: Engine, policy: CompiledPolicy | undefined): Awaitable<void>
  /** May change a charge once its key, size and cost are known. `sizings` are those that the request computed. */
  onClaim?(context: RequestContext, charge: Charge, sizings: readonly Sizing[] | undefined): void
  /** Asks the stores in the place of `charges.ask`, and may amend claims and answers. One feature at most has it. */
  askStores?(context: RequestContext, charges: readonly Charge[]): Awaitable<unknown>
  /** Runs when the stores have answered for some charges, and have `taken` them all or none. The check waits for it. */
  onTake?(context: RequestContext, charges: readonly Charge[], taken: boolean): Awaitable<unknown>
  /** What it adds to the events about a request. */
  facts?(context: RequestContext): Partial<RequestFacts> | undefined
  /** Adds to the headers of the response, be it the gate's or the app's. */
  responseHeaders?(context: RequestContext, headers: Header[]): void
  /** Removes request headers that a client must not send. It runs for a skipped request too. */
  clearHeaders?(context: RequestContext, changes: HeaderChange[]): void
  /** Adds to the changes in the headers of the request that the app gets. */
  requestHeaders?(context: RequestContext, changes: HeaderChange[]): void
  /** Runs once for a request, when the app's response has ended. */
  onEnd?(context: RequestContext, end: ResponseEnd): void
  /** False where `onEnd` has nothing to do, so that nothing watches the response. Default true. */
  awaitsEnd?(context: RequestContext): boolean
}

/** The features of a gate, as the engine is handed them. */
export interface FeatureSet {
  readonly all: readonly Feature[]
  readonly policyFields: readonly string[]
  readonly routeFields: readonly string[]
  readonly conditionFields: readonly string[]
  readonly limitFields: readonly string[]
  /** The fields of a rule that are no condition, those of routes included. */
  readonly effectFields: readonly string[]
  /** The flat list of steps that a request takes, given the features in use. */
  stepsOf(used: readonly Feature[]): readonly Step[]
}
