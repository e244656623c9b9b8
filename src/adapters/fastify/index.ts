import type { IncomingMessage } from 'node:http'
import type { FastifyInstance, FastifyPluginCallback, FastifyReply, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { readObject } from '../../base/fields.ts'
import type { RequestContext, RequestState } from '../../core/context.ts'
import type { Engine, Route } from '../../core/engine.ts'
import { GATE_HEADERS_CLEAN, isListHeader } from '../../core/headers.ts'
import { NodeDriver } from '../../core/lifecycle/node.ts'
import { changeRequestHeaders, setHeaders } from '../../core/lifecycle/node-messages.ts'
import type { Header } from '../../core/policy/values.ts'
import { FEATURES } from '../../features/index.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { ownRoute } from '../common/own-route.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import { FastifyView } from './view.ts'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Adds to the policy for this route. */
    headgate?: RouteOptions
  }
}

type Done = (error?: Error) => void

interface Scope {
  readonly app: FastifyInstance
  /** What a request that is routed a second time, after a rewrite, brings from its first. */
  readonly firstPasses: WeakMap<IncomingMessage, { readonly target: string; readonly state: RequestState }>
}

const REGISTER_OPTIONS = ['prefix', 'logLevel', 'logSerializers']
const GUARD_FIELDS = FEATURES.routeFields.filter((field) => field !== 'without')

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

function install(app: FastifyInstance, engine: Engine): void {
  const routes = new WeakMap<object, Route>()
  const scope: Scope = { app, firstPasses: new WeakMap() }

  function routeFor(options: RouteOptions | undefined): Route | undefined {
    if (options === undefined) return undefined
    if (!routes.has(readObject(options, ['config', 'headgate']))) routes.set(options, engine.route(options))
    return routes.get(options)
  }

  // This hook sees only routes added after the plugin has loaded. The others are read on their first request.
  app.addHook('onRoute', ({ config }) => void routeFor(config?.headgate))
  app.addHook('onRequest', function headgateHook(request, reply, done) {
    const first = scope.firstPasses.get(request.raw)
    if (first) engine.share(first.state, request)
    const view = new FastifyView(request, first?.target ?? request.originalUrl)
    new FastifyDriver(reply, done, scope).drive(engine, view, routeFor(request.routeOptions.config?.headgate))
  })
}

/** A plugin that checks every request of the scope that registers it, also those that match no route. */
export function headgate<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
): FastifyPluginCallback
export function headgate(
  gateOrPolicy: Gate | Policy,
  ...more: unknown[]
): FastifyPluginCallback | Promise<never> {
  const fix = 'Write app.register(headgate(policy)), and give a route its own options in config.headgate.'
  if (typeof (gateOrPolicy as Partial<FastifyInstance> | undefined)?.addHook === 'function') {
    // Fastify has taken this function for the plugin, and would not catch a throw.
    return Promise.reject(wrongSetup('headgate was registered without being called.', fix))
  }
  if (more.length > 0) throw wrongSetup('headgate takes no second argument here.', fix)
  const engine = engineOf(gateOrPolicy)
  const plugin: FastifyPluginCallback = (app, options, done) => {
    if (typeof app?.addHook !== 'function') {
      throw wrongSetup('headgate/fastify is a plugin, not a hook.', fix)
    }
    const stray = Object.keys(options).find((name) => !REGISTER_OPTIONS.includes(name))
    if (stray) return done(wrongSetup(`register() was given the option ${stray}.`, fix))
    install(app, engine)
    // A gate that was passed in is its maker's to close.
    if (engine.policy.source === gateOrPolicy) app.addHook('onClose', () => engine.close())
    done()
  }
  return fastifyPlugin(plugin, { name: 'headgate', fastify: '>=5' })
}

/**
 * A hook that checks one route's own limits and requirements, and leaves the policy's rules to the plugin. As a
 * `preHandler` it runs after the body is parsed, so their functions can read it.
 *
 * @example
 * app.post('/batch', { preHandler: guard(gate, { limit: 'items' }) }, handler)
 */
export function guard<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options: Omit<RouteOptions<AppUser>, 'without'> = {},
): (request: FastifyRequest, reply: FastifyReply, done: Done) => void {
  const engine = engineOf(gateOrPolicy)
  const route = ownRoute(engine, readObject(options, [], GUARD_FIELDS) as RouteOptions)
  const firstPasses: Scope['firstPasses'] = new WeakMap()
  return function headgateGuard(request, reply, done) {
    const view = new FastifyView(request, request.originalUrl)
    new FastifyDriver(reply, done, { app: request.server, firstPasses }).drive(engine, view, route)
  }
}
