import type { Clock } from '../base/clock.ts'
import { readClock } from '../base/clock.ts'
import { HeadgateError } from '../base/errors.ts'
import type { RequestContext } from './context.ts'
import type { GateEvent, GateEventBody, RequestFacts } from './events.ts'
import { pathOf } from './rule-context.ts'
import type { CompiledRule, Policy } from './types.ts'

export type Listener = (event: GateEvent) => void

/** Keeps counts of its own, so it may hear every copy of a gate where a listener would act once for each. */
export interface Watcher {
  readonly decided: (context: RequestContext) => void
  readonly event: Listener
  /** A request's true cost has replaced its estimate. */
  readonly settled?: (limit: string, cost: number) => void
  /** A store that is down is no longer used. */
  readonly forget?: (store: string) => void
}

const MAX_WARNINGS = 100
const ERROR_LOG_PAUSE_MS = 10_000

export function factsOf(context: RequestContext, rule: CompiledRule | undefined): RequestFacts {
  const { view, address, client, user } = context
  const facts = {
    method: view.method,
    path: pathOf(context),
    address,
    client,
    user: user ? String(user.id) : undefined,
    rule: rule?.name,
  }
  return context.pipeline.facts.length > 0 ? Object.assign(facts, featureFactsOf(context)) : facts
}

export function featureFactsOf(context: RequestContext): Partial<RequestFacts> {
  return Object.assign({}, ...context.pipeline.facts.map((feature) => feature.facts(context)))
}

/** Carries events and warnings out of the gate. Nothing that a listener does can change a verdict. */
export class Reporter {
  /** Next.js loads a gate once for each bundle, and its adapter gives the copies one set. */
  watchers = new Set<Watcher>()
  readonly #listeners = new Set<Listener>()
  readonly #warned = new Set<string>()
  #policy: Pick<Policy, 'onEvent' | 'onWarning' | 'debug'> & { clock?: Clock } = {}
  #quietUntil = 0

  follow(policy: Policy): void {
    this.#policy = policy
  }

  /** Lets a caller skip building an event that nobody would get. */
  get isHeard(): boolean {
    return this.watchers.size > 0 || this.hasListeners
  }

  /** Whether anything acts on events, beside keeping counts of them. */
  get hasListeners(): boolean {
    return this.#listeners.size > 0 || this.#policy.onEvent !== undefined
  }

  on(listener: Listener): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  /** Returns a function that stops it. */
  watch(watcher: Watcher): () => void {
    this.watchers.add(watcher)
    return () => this.watchers.delete(watcher)
  }

  forget(store: string): void {
    for (const watcher of this.watchers) watcher.forget?.(store)
  }

  settled(limit: string, cost: number): void {
    for (const watcher of this.watchers) watcher.settled?.(limit, cost)
  }

  emit(body: GateEventBody): void {
    // A spread would give each event a hidden class of its own, which slows every listener during a flood of refusals.
    const event = Object.assign({}, body, { time: readClock(this.#policy.clock) ?? Date.now() })
    for (const listener of [this.#policy.onEvent, ...this.#listeners])
      if (listener) this.guard(listener, event)
    for (const watcher of this.watchers) this.guard(watcher.event, event)
  }

  /** Runs a user's callback whose failure, at once or later, must not reach the request. */
  guard<T = undefined>(callback: (argument: T) => unknown, argument?: T): void {
    try {
      const result = callback(argument as T)
      if (result instanceof Promise) result.catch(this.#listenerFailed)
    } catch (error) {
      this.#listenerFailed(error)
    }
  }

  readonly #listenerFailed = (error: unknown): void =>
    this.warn('LISTENER_FAILED', `A listener threw: ${String(error)}`)

  /** Lets a caller stop looking for a mistake that it has reported. */
  hasWarned(code: string): boolean {
    return this.#warned.has(code)
  }

  /** Says each thing once. `topic` tells apart warnings that share a code. */
  warn(code: string, message: string, topic = ''): void {
    if (this.#warned.has(code + topic) || this.#warned.size >= MAX_WARNINGS) return
    this.#warned.add(code + topic)
    const { onWarning } = this.#policy
    if (onWarning) this.guard(onWarning, new HeadgateError(code, message))
    else console.warn(`headgate [${code}]: ${message}`)
  }

  /** Reports that a function of the policy threw. The console gets a sample, since clients set the pace. */
  fault(context: RequestContext, rule: CompiledRule | undefined, what: string, error: unknown): void {
    this.emit({ type: 'error', error, ...factsOf(context, rule) })
    if (this.#policy.onEvent || Date.now() < this.#quietUntil) return
    this.#quietUntil = Date.now() + ERROR_LOG_PAUSE_MS
    console.error(`headgate: ${what} failed:`, error)
  }

  verdict(context: RequestContext): void {
    const { debug } = this.#policy
    const { earlyResponse } = context
    if (debug) this.guard(debug === true ? console.error : debug, describe(context))
    if (this.watchers.size > 0) for (const watcher of this.watchers) this.guard(watcher.decided, context)
    if (!earlyResponse || earlyResponse.routine || !this.isHeard) return
    const { reason, status, limit, key, retryAfterMs, rule } = earlyResponse
    this.emit({
      type: 'refused',
      ...factsOf(context, rule),
      reason,
      status,
      limit: limit?.name,
      key,
      retryAfterMs,
    })
  }
}

function describe(context: RequestContext): string {
  const { view, earlyResponse, rule } = context
  const path = (context.target?.path ?? '-').replace(/[^!-~]/g, '?')
  const parts = [
    `headgate: ${view.method} ${path} from ${context.client ?? 'no address'}:`,
    earlyResponse ? `${earlyResponse.status} ${earlyResponse.reason}` : context.reason,
    (earlyResponse || rule) && `at stage "${context.stage}"`,
    rule && `by rule "${rule.name}"`,
    earlyResponse?.limit && `(limit "${earlyResponse.limit.name}")`,
  ]
  return parts.filter(Boolean).join(' ')
}
