import type { IncomingMessage } from 'node:http'
import type { ExecutionContext } from '@nestjs/common'
import type { Engine, Route } from '../../core/engine.ts'
import { callRefusalOf } from '../common/call-refusal.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import { addCallHeaders, viewOfCall } from '../trpc/context.ts'
import { noteCall } from '../trpc/own-call.ts'
import { type Call, guardCall } from './calls.ts'
import type { AppGuards } from './guard.ts'
import type { Handler } from './handlers.ts'
import { RefusedCall } from './refused-call.ts'
import { isUpgrade, type Progress, type Requests, userOf } from './requests.ts'
import { forgetGuest, userExtras } from './user.ts'
import { conclude, runGuards } from './verdict.ts'

/** Where Apollo, Mercurius and graphql-ws put the request. */
interface GraphqlContext {
  readonly req?: GraphqlContext & { headers?: object }
  readonly request?: object
  readonly reply?: { readonly request?: object }
  readonly extra?: { readonly request?: IncomingMessage; readonly user?: unknown }
  readonly user?: unknown
}

/** The fields of one request, which Nest resolves side by side. */
interface Fields {
  readonly guards: Set<Promise<unknown>>
  /** For each route that has checked the request, whether it had a user. */
  readonly checked: Map<Route, boolean>
  queue: Promise<void>
}

const CONTEXT_FIX =
  'Keep the request in the context, as in context: ({ req, extra }) => ({ req: req ?? extra.request }).'

/** The policy checks the HTTP request once, and a resolver's own limits count each of its calls. */
export class Resolvers {
  readonly #engine: Engine
  readonly #requests: Requests
  readonly #fields = new WeakMap<Progress, Fields>()

  constructor(engine: Engine, requests: Requests) {
    this.#engine = engine
    this.#requests = requests
  }

  around(context: ExecutionContext, handler: Handler, guards: AppGuards): Promise<boolean> {
    const own = graphqlContextOf(context)
    const progress =
      this.#requests.progressOf(own.req) ?? this.#requests.progressOf(own.request ?? own.reply?.request)
    const all = progress?.isPartial ? () => this.#withRequest(progress, handler, guards) : guards
    if (!progress && !upgradeOf(own) && this.#requests.waitsForUser)
      this.#engine.reporter.warn(
        'WRONG_SETUP',
        `A GraphQL context lacks its request, so the policy's limits by user and requirements were not applied. ${CONTEXT_FIX}`,
      )
    return handler.call ? guardCall(this.#callOf(context, handler, progress), handler.call, all) : all()
  }

  async #withRequest(progress: Progress, handler: Handler, guards: AppGuards): Promise<boolean> {
    const fields = this.#fields.get(progress) ?? {
      guards: new Set(),
      checked: new Map(),
      queue: Promise.resolve(),
    }
    this.#fields.set(progress, fields)
    const running = runGuards(guards)
    fields.guards.add(running)
    const verdict = await running
    fields.guards.delete(running)
    const route = handler.request[verdict.outcome]
    fields.queue = fields.queue.then(async () => {
      // A public field is ready first, while the guard of its neighbour is still looking for the user.
      if (!fields.checked.has(route)) await Promise.all(fields.guards)
      const hasUser = Boolean(userOf(progress.exchange))
      if (fields.checked.get(route) === hasUser) return
      fields.checked.set(route, hasUser)
      await conclude(verdict, this.#requests.afterGuards(progress, route))
    })
    await fields.queue
    return verdict.repeat()
  }

  #callOf(context: ExecutionContext, { name }: Handler, progress: Progress | undefined): Call {
    const engine = this.#engine
    const own = graphqlContextOf(context)
    const req = progress?.exchange.request ?? upgradeOf(own) ?? (own.req?.headers && own.req)
    if (!req) throw wrongSetup(`${name} has a limit, and its GraphQL context has no request.`, CONTEXT_FIX)
    // Mercurius routes an upgrade like any request, but its response is not that of the calls.
    const exchange = isUpgrade(req) ? undefined : progress?.exchange
    const response = exchange?.nodeResponse
    const args = context.getArgs()
    return {
      context,
      carrier: response ?? (req as IncomingMessage).socket,
      refuse: (refusal) => new RefusedCall(callRefusalOf(refusal)),
      check(route) {
        // One WebSocket carries calls for hours, and a ban may be set between two of them.
        if (!response) engine.stateOf(req).bansChecked = false
        const user =
          (progress && userOf(progress.exchange)) ??
          own.req?.user ??
          own.user ??
          (own.extra ?? own.req?.extra)?.user
        if (user && !response) forgetGuest(engine.stateOf(req))
        return {
          engine,
          view: viewOfCall(
            { req },
            `${context.getClass().name}.${context.getHandler().name}`,
            args.at(-1)?.operation?.operation,
          ),
          route,
          extras: { ...userExtras(engine, user), input: isReference(args) ? args[0] : args[1] },
          addressFix: CONTEXT_FIX,
          response,
          decided(checked) {
            addCallHeaders({ res: exchange?.response }, checked)
            noteCall(undefined, args, checked)
          },
        }
      },
    }
  }
}

/** A federation's reference resolver gets no `args`. */
const isReference = (args: readonly unknown[]): boolean => args.length === 3

function graphqlContextOf(context: ExecutionContext): GraphqlContext {
  const args = context.getArgs()
  return args[isReference(args) ? 1 : 2] ?? {}
}

const upgradeOf = ({ req, extra }: GraphqlContext): object | undefined =>
  (extra ?? req?.extra)?.request ?? (req && isUpgrade(req) ? req : undefined)
