import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, FastifyReply } from 'fastify'
import type { CheckExtras, RequestContext, RequestState } from '../../core/context.ts'
import type { Engine, Route } from '../../core/engine.ts'
import { GATE_HEADERS_CLEAN, isListHeader } from '../../core/headers.ts'
import { NodeDriver } from '../../core/lifecycle/node.ts'
import { changeRequestHeaders, setHeaders } from '../../core/lifecycle/node-messages.ts'
import type { Header } from '../../core/policy/values.ts'
import { FastifyView } from './view.ts'

export type Done = (error?: Error) => void

export interface Scope {
  readonly app: FastifyInstance
  readonly engine: Engine
  /** What a request that is routed a second time, after a rewrite, brings from its first. */
  readonly firstPasses: WeakMap<IncomingMessage, { readonly target: string; readonly state: RequestState }>
}

function addHeaders(reply: FastifyReply, headers: readonly Header[]): void {
  for (let index = 0; index < headers.length; index++) {
    const { 0: name, 1: value } = headers[index]
    const earlier = isListHeader(name) ? [reply.getHeader(name) ?? []].flat() : undefined
    if (earlier?.includes(value)) continue
    // Fastify itself keeps earlier cookies.
    reply.header(name, earlier?.length && name !== 'set-cookie' ? [...earlier, value].join(', ') : value)
  }
}

class FastifyDriver extends NodeDriver {
  readonly #reply: FastifyReply
  readonly #done: Done
  readonly #scope: Scope

  constructor(reply: FastifyReply, done: Done, scope: Scope) {
    super(reply.request.raw, reply.raw)
    this.#reply = reply
    this.#done = done
    this.#scope = scope
  }

  protected override isAnswered(): boolean {
    return this.#reply.sent
  }

  protected override answer(context: RequestContext): void {
    const { status, headers, body } = context.reply()
    addHeaders(this.#reply, headers)
    // Fastify would add a charset to the type of a body that is text.
    this.#reply.code(status).send(body === undefined ? undefined : Buffer.from(body as string))
  }

  protected override addHeaders(context: RequestContext): void {
    addHeaders(this.#reply, context.responseHeaders())
    changeRequestHeaders(this.request, context)
    if (GATE_HEADERS_CLEAN in this.request) Object.assign(this.#reply.request, { [GATE_HEADERS_CLEAN]: true })
  }

  /** Hooks run once a route is chosen, so a rewrite has to go through the router again. */
  protected run(context: RequestContext): void {
    const { app, firstPasses } = this.#scope
    if (context.rewritten === undefined || firstPasses.has(this.request)) return this.#done()
    firstPasses.set(this.request, { target: this.#reply.request.originalUrl, state: context.state })
    setHeaders(this.#reply.hijack().raw, context.responseHeaders())
    this.request.url = context.rewritten
    app.routing(this.request, this.response)
  }

  protected override drop(): void {
    this.#reply.hijack().raw.destroy()
  }

  /** Fastify takes a falsy error for none, and would run the handler. */
  protected override fail(error: unknown): void {
    this.#done((error as Error) || new Error('A function of the policy threw no error value.'))
  }
}

export const createScope = (app: FastifyInstance, engine: Engine): Scope => ({
  app,
  engine,
  firstPasses: new WeakMap(),
})

/** Calls `done` when the request may go on, and otherwise answers it. */
export function checkRequest(
  scope: Scope,
  reply: FastifyReply,
  done: Done,
  route?: Route,
  extras?: CheckExtras,
): void {
  const { request } = reply
  const first = scope.firstPasses.get(request.raw)
  if (first) scope.engine.share(first.state, request)
  const view = new FastifyView(request, first?.target ?? request.originalUrl)
  new FastifyDriver(reply, done, scope).drive(scope.engine, view, route, extras)
}
