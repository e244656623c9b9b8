import type { IncomingMessage } from 'node:http'
import type { RequestContext } from '../../core/context.ts'
import type { Engine, Route } from '../../core/engine.ts'
import { requiresUser, requiresUserByDefault } from '../../features/access/requirement.ts'
import { BEFORE_LIMITS } from '../../features/partial-checks.ts'
import { doubtUserCharges } from '../../features/rate-limit/same-charge.ts'
import type { Arrivals, Done, Exchange } from './exchange.ts'
import type { Handler, Handlers } from './handlers.ts'
import { forgetGuest, userExtras } from './user.ts'

/** How far the checks of one request have come. */
export interface Progress {
  readonly exchange: Exchange
  /** The policy's limits by address have waited for the handler, which may skip them. */
  readonly isHeldBack: boolean
  /** Some step that the policy uses has yet to run. */
  isPartial: boolean
  /** It seemed bound for no guard, and has met the whole policy without a user. */
  wasGuest?: boolean
}

export const userOf = ({ request, nodeRequest }: Exchange): unknown =>
  (request as { user?: unknown }).user ?? nodeRequest.user

/** A client can put the header on any request, but only a GET can become a WebSocket. */
export function isUpgrade(request: object): boolean {
  const { method, headers } = request as Partial<IncomingMessage>
  return method === 'GET' && headers?.upgrade?.toLowerCase() === 'websocket'
}

const hasRequirement = (context: RequestContext): boolean =>
  requiresUserByDefault(context) || context.matches.some(({ rule }) => requiresUser(rule))

/**
 * The checks of an HTTP request. It meets every step that needs no user as it arrives, so also when no route matches.
 * The rest follows the app's guards, or follows at once where no guard will run.
 */
export class Requests implements Arrivals {
  graphqlPaths: readonly string[] = []
  readonly #engine: Engine
  readonly #handlers: Handlers
  readonly #beforeLimits: Route
  readonly #key = Symbol('headgate.progress')

  constructor(engine: Engine, handlers: Handlers) {
    this.#engine = engine
    this.#handlers = handlers
    this.#beforeLimits = engine.route({}, { ...BEFORE_LIMITS, policyOnly: true })
  }

  /** Whether the policy has steps that follow the app's guards. */
  get waitsForUser(): boolean {
    return this.#handlers.plain.beforeGuards.pipeline?.isPartial === true
  }

  /** `request` is Node's or Fastify's. */
  progressOf(request: unknown): Progress | undefined {
    type Holder = (Record<symbol, Progress | undefined> & { raw?: Holder }) | undefined
    return (request as Holder)?.[this.#key] ?? (request as Holder)?.raw?.[this.#key]
  }

  arrive(exchange: Exchange, done: Done): void {
    const { plain, haveSkips } = this.#handlers
    const isHeldBack = haveSkips && exchange.destination() === 'skipping'
    const progress: Progress = { exchange, isHeldBack, isPartial: true }
    ;(exchange.nodeRequest as unknown as Record<symbol, Progress>)[this.#key] = progress
    exchange.check(isHeldBack ? this.#beforeLimits : plain.beforeGuards, undefined, (error) => {
      if (error) return done(error)
      const context = this.#latest(exchange)
      progress.isPartial = context.pipeline.isPartial
      if (!progress.isPartial || this.#meetsGuards(exchange, context)) return done()
      progress.isPartial = false
      exchange.check(plain.request.passed, userExtras(this.#engine, userOf(exchange)), (failure) => {
        // A router takes more spellings of GraphQL's path than one, so a guard may still find a user.
        progress.wasGuest = !isUpgrade(exchange.nodeRequest) && !this.#latest(exchange).user
        progress.isPartial = progress.wasGuest
        done(failure)
      })
    })
  }

  /** The handler's own limits by address, which spare the app's guards a client that is over them. */
  async beforeGuards(progress: Progress, handler: Handler): Promise<void> {
    if (handler === this.#handlers.plain && !progress.isHeldBack) return
    await this.#check(progress.exchange, handler.beforeGuards)
    progress.isPartial = this.#latest(progress.exchange).pipeline.isPartial
  }

  afterGuards(progress: Progress, route: Route): Promise<void> | undefined {
    const { exchange, isPartial, wasGuest } = progress
    if (!isPartial) return undefined
    if (wasGuest && userOf(exchange)) {
      const state = this.#engine.stateOf(exchange.request)
      forgetGuest(state)
      doubtUserCharges(state.charges)
    }
    progress.wasGuest = false
    return this.#check(exchange, route, true)
  }

  /** Like middleware that does not call `next`, it never settles once the gate has answered. An exception filter would answer again. */
  #check(exchange: Exchange, route: Route, withUser = false): Promise<void> {
    const extras = withUser ? userExtras(this.#engine, userOf(exchange)) : undefined
    return new Promise((resolve, reject) =>
      exchange.check(route, extras, (error) => (error ? reject(error) : resolve())),
    )
  }

  #latest({ request }: Exchange): RequestContext {
    return this.#engine.stateOf(request).latest as RequestContext
  }

  #meetsGuards(exchange: Exchange, context: RequestContext): boolean {
    const { url = '' } = exchange.nodeRequest
    if (!this.graphqlPaths.includes(comparablePath(url))) return exchange.destination() !== undefined
    // Introspection runs no guard, so a requirement that the policy can decide by itself does not wait for one.
    return !(context.policy.identify && hasRequirement(context)) && !isUpgrade(exchange.nodeRequest)
  }
}

export const comparablePath = (url: string): string =>
  url
    .split('?', 1)[0]
    .toLowerCase()
    .replace(/^\/|\/$/g, '')
