import { attempt, whenReady } from '../base/awaitable.ts'
import type { Charge } from '../core/charges.ts'
import type { CheckExtras, EarlyResponse, RequestContext } from '../core/context.ts'
import type { Engine, Route } from '../core/engine.ts'
import { driveFetch, type FetchHost } from '../core/lifecycle/fetch.ts'
import { type End, forgetLeases } from '../core/lifecycle/hold.ts'
import type { Requirement } from '../features/access/requirement.ts'
import { chargesFor, createCharge } from '../features/rate-limit/claims.ts'
import type { LimitReference } from '../features/rate-limit/options.ts'
import type { RuleContext, User } from '../policy/types.ts'
import { ActionError } from './errors.ts'
import type { Caller } from './host.ts'
import { CLIENT_LEFT, failureOfRefusal } from './refusal.ts'

/**
 * Thrown at a function that reads `input` before there is any, whose check is then made after validation. Only running a
 * function shows whether it reads the input, and only a throw stops it from going on to act on a value that is not there.
 */
const TOO_EARLY = Symbol('headgate: the input is not validated yet')

function hasFunction(engine: Engine, limit: LimitReference): boolean {
  const isComputed = (name: unknown): boolean =>
    engine.policy.limits.byName.get(name as string)?.computed ?? false
  if (typeof limit !== 'object' || limit === null) return isComputed(limit)
  const sizes = [limit, limit.limits ?? []].flat().flatMap((each) => [each?.limit, each?.burst, each?.anchor])
  const fields = [limit.by, limit.cost, sizes].flat()
  return isComputed(limit.extends) || fields.some((field) => typeof field === 'function')
}

/** The gate would report the throw as the function's fault. It passes for now, and is asked again later. */
function patient(test: (context: RuleContext) => unknown): Requirement {
  return (context) =>
    attempt(
      () => whenReady(test(context), (result) => result as boolean),
      (error) => error === TOO_EARLY || Promise.reject(error),
    )
}

/** An action's checks: limits, declared requirements, functions. Each function has a check of its own, so that it alone waits for the input. */
export function compileGuards(
  engine: Engine,
  limits: readonly LimitReference[],
  requirements: readonly Requirement[],
  label: string,
): Route[] {
  const fixed = limits.filter((limit) => !hasFunction(engine, limit))
  const declared = requirements.filter((each) => typeof each !== 'function')
  const functions = requirements.filter((each) => typeof each === 'function')
  const steps = [
    ...(fixed.length > 0 ? [{ limit: fixed }] : []),
    ...limits.filter((limit) => !fixed.includes(limit)).map((limit) => ({ limit, identify: true })),
    ...[...declared, ...functions.map(patient)].map((each) => ({ require: each, identify: true })),
  ]
  return steps.map((step, index) =>
    engine.route(step, { alone: true, isCall: true, label: index ? `${label}:${index}` : label }),
  )
}

/** The gate skips a limit that the request has already met. One that reads the input must still find that out. */
function askChargedLimits(
  checked: RequestContext,
  earlier: readonly Charge[],
): ReturnType<typeof chargesFor> | undefined {
  const match = checked.pipeline.match
  const skipped = match?.rule.limits.find(
    ({ computed, name }) => computed && earlier.some(({ limit }) => limit.name === name),
  )
  return match && skipped && chargesFor(checked, [createCharge(skipped, match)])
}

/** One call's dealings with the gate. A refusal is thrown as an `ActionError`. */
export class Checks implements FetchHost<RequestContext> {
  readonly engine: Engine
  readonly #caller: Caller
  readonly #ends: End[] = []
  #isPrepared = false
  user: User | null = null

  constructor(engine: Engine, caller: Caller) {
    this.engine = engine
    this.#caller = caller
  }

  /** Makes the checks that need no input, and returns those that do. */
  async beforeInput(routes: readonly Route[]): Promise<Route[]> {
    this.#prepare()
    const state = this.engine.stateOf(this.#caller.view.source)
    const waiting: Route[] = []
    for (const route of routes) {
      const kept: Charge[] = []
      const extras = {
        user: this.#caller.user,
        get input(): never {
          if (!waiting.includes(route)) waiting.push(route)
          // The gate refunds a request whose limit throws, but this throw is no fault.
          kept.push(...state.charges)
          state.charges = []
          throw TOO_EARLY
        },
      }
      try {
        const earlier = state.charges
        const checked = await this.#check(route, extras)
        const asked = await askChargedLimits(checked, earlier)
        if (asked && 'reason' in asked && asked.reason === 'rule-failed')
          throw new Refused(failureOfRefusal(asked))
      } catch (error) {
        if (error !== TOO_EARLY) throw error
      } finally {
        if (kept.length > 0) state.charges = [...kept, ...state.charges]
      }
    }
    return waiting
  }

  /** A limit that depends on the input counts each call, since one request may make several with other input. */
  withInput(route: Route, input: unknown): Promise<RequestContext> {
    this.#prepare()
    const names = route.pipeline?.match?.rule.limits.map(({ name }) => name) ?? []
    const state = this.engine.stateOf(this.#caller.view.source)
    state.charges = state.charges.filter(({ limit }) => !names.includes(limit.name))
    return this.#check(route, { user: this.#caller.user, input })
  }

  once(route: Route): Promise<RequestContext> {
    this.#prepare()
    return this.#check(route, { user: this.#caller.user })
  }

  /** Reports the end of the call, which frees its places under `concurrency` limits. */
  end(status: number): Promise<unknown> | undefined {
    if (this.#ends.length === 0) return undefined
    const aborted = this.#caller.request?.signal?.aborted === true
    return Promise.all(this.#ends.map((end) => end({ status, aborted })))
  }

  /** Comes before any look at the state, to which it may add what another runtime has charged. */
  #prepare(): void {
    if (!this.#isPrepared) this.#caller.beforeCheck?.()
    this.#isPrepared = true
  }

  #check(route: Route, extras: CheckExtras): Promise<RequestContext> {
    const { view, request, response, afterCheck: decided } = this.#caller
    return driveFetch({ engine: this.engine, view, route, extras, request, response, decided }, this)
  }

  run(context: RequestContext): RequestContext {
    this.user = context.user ?? this.user
    return context
  }

  answer({ earlyResponse }: RequestContext): never {
    throw new Refused(failureOfRefusal(earlyResponse as EarlyResponse))
  }

  left(): never {
    throw new Refused(CLIENT_LEFT)
  }

  /** A call makes several checks, and all of them last until its handler has ended. */
  follow(context: RequestContext, end: End): RequestContext {
    this.#ends.push((outcome) => {
      forgetLeases(context)
      return end(outcome)
    })
    return context
  }
}

/** The gate has told its own listeners, so a refusal is not reported again, whatever its status. */
export class Refused extends ActionError {}
