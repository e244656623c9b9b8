import type { Awaitable } from '../base/awaitable.ts'
import { FieldError } from '../base/errors.ts'
import { memoryStore } from '../limits/memory/store.ts'
import type { Store } from '../limits/store.ts'
import type { RequestView } from '../request/view.ts'
import { applyStep } from './apply-step.ts'
import type { CheckExtras } from './context.ts'
import { RequestContext, RequestState } from './context.ts'
import type { DryRun } from './dry-run.ts'
import type { FeatureSet, StepResult } from './feature.ts'
import { type Match, matchAlways } from './matching/rule-set.ts'
import { observeOwnAnswer } from './observer.ts'
import type { Pipeline, RouteMode } from './pipeline.ts'
import { compilePipeline } from './pipeline.ts'
import { compilePolicy } from './policy/compile.ts'
import { UNDEFINED_GUARD_PROBLEM, undefinedGuards } from './policy/lint.ts'
import { checkRule, readRule, readRuleFields } from './policy/rule.ts'
import { withLocations } from './policy/source.ts'
import { Reporter } from './reporter.ts'
import type { OutageObserver, Usage } from './store-pool.ts'
import { StorePool } from './store-pool.ts'
import type { CompiledPolicy, Policy, RouteOptions, StoreOpener } from './types.ts'

/** What a handler asks for on top of the policy. Make it once, at start-up, with `Engine.route`. */
export interface Route extends RouteMode {
  readonly options: RouteOptions
  /** Names what its options define in place without a name. */
  readonly label: string
  pipeline: Pipeline | undefined
}

export interface EngineOptions {
  /** Counts every limit in this process, whatever store the policy names, and fetches no list, as a replay must. */
  readonly inMemory?: boolean
  /** It serves one command, so it fetches nothing ahead of a request. */
  readonly isBrief?: boolean
  /** Takes the place of the gate's own memory store, as one shared by a proxy's workers does. */
  readonly memory?: Store
  /** Stands between the policy and each store that it names. It must return one object for one store. */
  readonly wrapStore?: (store: Store) => Store
  readonly outageObserver?: OutageObserver | undefined
  /** Codes of a policy's warnings that do not hold in this host. */
  readonly ignoredWarnings?: readonly string[]
  /** Throws for a policy that the host cannot apply, at start-up and on each reload. */
  readonly screenPolicy?: ((policy: CompiledPolicy) => void) | undefined
}

type StateHolder = Record<symbol, RequestState | undefined>

/** More than an app declares at start-up. It bounds one that makes a route for each request. */
const MAX_KEPT_ROUTES = 10_000

const release = ({ charges }: RequestContext): Promise<void> => charges.release()

function matchOf({ options, label }: Route, policy: CompiledPolicy): Match {
  const rule = readRule({ ...options, name: 'handler' }, [], policy, label)
  checkRule(rule, policy)
  return matchAlways(rule)
}

/** The gate as adapters, the proxy and replay call it. It waits only where a store or a function does. */
export class Engine {
  readonly reporter: Reporter = new Reporter()
  readonly stores: StorePool
  readonly options: EngineOptions
  /** It decides requests that are explained, tested or replayed, and serves none. */
  readonly isSimulated: boolean
  readonly #stateKey = Symbol('headgate.state')
  /** The states of requests that take no new field. A field is much cheaper than an entry here. */
  #frozen: WeakMap<object, RequestState> | undefined
  #observers: readonly ((context: RequestContext) => void)[] = []
  readonly #wrapStore: (store: Store) => Store
  readonly #screenPolicy: EngineOptions['screenPolicy']
  readonly #features: FeatureSet
  #pipeline: Pipeline
  #routes = 0
  readonly #kept: Route[] = []

  constructor(features: FeatureSet, policy: Policy, options: EngineOptions = {}) {
    const { inMemory = false, memory = memoryStore(), wrapStore, outageObserver, screenPolicy } = options
    this.options = options
    this.#features = features
    this.isSimulated = inMemory
    this.#screenPolicy = screenPolicy
    this.#wrapStore = wrapStore ?? ((store) => store)
    this.stores = new StorePool(this.reporter, memory, inMemory, outageObserver)
    this.#pipeline = this.#load(policy)
    this.#announce(this.policy)
  }

  get policy(): CompiledPolicy {
    return this.#pipeline.policy
  }

  /** Counts and bans stay. A wrong policy throws and leaves the old one in force. */
  reload(policy: Policy): void {
    this.#pipeline = this.#load(policy)
    this.#announce(this.policy)
  }

  /** Ends what the features do in the background, and closes the stores that were opened from a URL. */
  async close(): Promise<void> {
    await Promise.allSettled(this.#announce(undefined))
    await this.stores.close()
  }

  /** Calls `observer` with every decided request, on the request's own time. Returns a function that stops it. */
  observe(observer: (context: RequestContext) => void): () => void {
    this.#observers = [...this.#observers, observer]
    return () => {
      this.#observers = this.#observers.filter((each) => each !== observer)
    }
  }

  /** Checks a handler's options now, so that a mistake stops start-up. */
  route(options: RouteOptions, mode: RouteMode = {}): Route {
    const route = {
      ...mode,
      options: readRuleFields(options, [], this.#features, this.#features.routeFields),
      label: mode.label ?? `route-${++this.#routes}`,
      pipeline: undefined,
    }
    this.#pipelineFor(route)
    for (const field of undefinedGuards(options, this.#features))
      this.reporter.warn('UNDEFINED_GUARD', `A handler's ${field} ${UNDEFINED_GUARD_PROBLEM}`)
    if (!mode.once && this.#kept.length < MAX_KEPT_ROUTES) this.#kept.push(route)
    return route
  }

  /** What the checks of one request share. Without a source there is one check. */
  stateOf(source: object | undefined): RequestState {
    if (!source) return new RequestState()
    let state = this.#frozen?.get(source) ?? (source as StateHolder)[this.#stateKey]
    if (!state) {
      state = new RequestState()
      this.share(state, source)
    }
    return state
  }

  /** Makes `source`, such as a copy of a request, part of the request that `state` belongs to. */
  share(state: RequestState, source: object): void {
    const holder = source as StateHolder
    try {
      holder[this.#stateKey] = state
    } catch {
      this.#frozen ??= new WeakMap()
      this.#frozen.set(source, state)
    }
  }

  /** Rejects only when a limit's own function throws, and then the request is charged to nothing. */
  decide(
    view: RequestView,
    route?: Route,
    extras?: CheckExtras,
    state = this.stateOf(view.source),
  ): Awaitable<RequestContext> {
    this.#refreshPipeline()
    const pipeline = route ? this.#pipelineFor(route) : this.#pipeline
    const context = new RequestContext(view, pipeline, this.reporter, state, extras)
    context.state.latest = context
    return this.#advance(context, 0, this.stores.usage)
  }

  /** Decides as `decide` would now, and tells no listener or observer. */
  dryRun(
    view: RequestView,
    extras: CheckExtras & { dryRun: DryRun },
    route?: Route,
    state = new RequestState(),
  ): Awaitable<RequestContext> {
    this.#refreshPipeline()
    const silent = new Reporter()
    silent.follow({ onEvent() {}, onWarning() {} })
    const pipeline = route ? this.#pipelineFor(route) : this.#pipeline
    const context = new RequestContext(view, pipeline, silent, state, extras)
    context.state.latest = context
    return this.#advance(context, 0, this.stores.usage)
  }

  #refreshPipeline(): void {
    if (this.#pipeline.version !== this.#pipeline.policy.inUse.version)
      this.#pipeline = compilePipeline(this.policy)
  }

  #advance(context: RequestContext, from: number, usage: Usage): Awaitable<RequestContext> {
    const { steps } = context.pipeline
    const traced = context.extras.trace !== undefined
    for (let index = from; index < steps.length && !context.finished; index++) {
      const result = steps[index].run(context)
      if (result === undefined && !traced) continue
      if (result instanceof Promise) return this.#resume(result, context, index, usage)
      applyStep(context, index, result)
    }
    if (context.extras.dryRun) return context
    // No handler will run, so nothing else would free the places that the request holds.
    if (context.earlyResponse && context.charges.holdsLeases) this.reporter.guard(release, context)
    if (context.earlyResponse && context.charges.observer) observeOwnAnswer(context)
    this.reporter.verdict(context)
    if (context.charges.onAllowed && context.allowed) context.charges.onAllowed(context)
    if (this.#observers.length > 0)
      for (const observer of this.#observers) this.reporter.guard(observer, context)
    return context
  }

  async #resume(
    pending: Promise<StepResult>,
    context: RequestContext,
    index: number,
    usage: Usage,
  ): Promise<RequestContext> {
    usage.waiting++
    try {
      applyStep(context, index, await pending)
    } finally {
      usage.waiting--
    }
    return this.#advance(context, index + 1, usage)
  }

  #announce(policy: CompiledPolicy | undefined): Awaitable<void>[] {
    return this.#features.all.map((feature) => feature.onPolicy?.(this, policy))
  }

  #load(source: Policy): Pipeline {
    const pipeline = this.stores.replace(() => this.#compile(source))
    this.reporter.follow(source)
    for (const { code, message } of pipeline.policy.warnings)
      if (!this.options.ignoredWarnings?.includes(code)) this.reporter.warn(code, message, message)
    return pipeline
  }

  #compile(source: Policy): Pipeline {
    const openStore: StoreOpener = (given, path) => this.#wrapStore(this.stores.open(given, path))
    const pipeline = compilePipeline(
      withLocations(source, () => compilePolicy(source, this.#features, openStore)),
    )
    this.#screenPolicy?.(pipeline.policy)
    try {
      for (const route of this.#kept) this.#pipelineFor(route, pipeline)
    } catch (error) {
      if (error instanceof FieldError) error.message = `A handler's ${error.message}`
      throw error
    }
    return pipeline
  }

  #pipelineFor(route: Route, { policy, used }: Pipeline = this.#pipeline): Pipeline {
    const known = route.pipeline?.policy === policy ? route.pipeline : undefined
    if (known?.version === policy.inUse.version) return known
    route.pipeline = compilePipeline(
      policy,
      route.policyOnly ? undefined : (known?.match ?? matchOf(route, policy)),
      route,
      route.alone ? [] : used,
    )
    return route.pipeline
  }
}
