import type { FastifyInstance, FastifyPluginCallback, FastifyReply, FastifyRequest } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { readObject } from '../../base/fields.ts'
import type { Engine, Route } from '../../core/engine.ts'
import { FEATURES } from '../../features/index.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { ownRoute } from '../common/own-route.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import { checkRequest, createScope, type Done, type Scope } from './driver.ts'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Adds to the policy for this route. */
    headgate?: RouteOptions
  }
}

const REGISTER_OPTIONS = ['prefix', 'logLevel', 'logSerializers']
const GUARD_FIELDS = FEATURES.routeFields.filter((field) => field !== 'without')

function install(app: FastifyInstance, engine: Engine): void {
  const routes = new WeakMap<object, Route>()
  const scope = createScope(app, engine)

  function routeFor(options: RouteOptions | undefined): Route | undefined {
    if (options === undefined) return undefined
    if (!routes.has(readObject(options, ['config', 'headgate']))) routes.set(options, engine.route(options))
    return routes.get(options)
  }

  // This hook sees only routes added after the plugin has loaded. The others are read on their first request.
  app.addHook('onRoute', ({ config }) => void routeFor(config?.headgate))
  app.addHook('onRequest', function headgateHook(request, reply, done) {
    checkRequest(scope, reply, done, routeFor(request.routeOptions.config?.headgate))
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
  let scope: Scope | undefined
  return function headgateGuard(request, reply, done) {
    scope ??= createScope(request.server, engine)
    checkRequest(scope, reply, done, route)
  }
}
