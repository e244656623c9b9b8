import type { ExecutionContext } from '@nestjs/common'
import type { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core'
import type { Engine } from '../../core/engine.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import { attachToExpress } from './express.ts'
import { attachToFastify } from './fastify.ts'
import { Gateways } from './gateways.ts'
import { Resolvers } from './graphql.ts'
import { graphqlServersIn, guardSubscriptions } from './graphql-servers.ts'
import type { AppGuards, Checks } from './guard.ts'
import { type Handler, Handlers } from './handlers.ts'
import { destinationOf, kindOf, tracedDestinationOf } from './metadata.ts'
import { comparablePath, Requests } from './requests.ts'
import { conclude, runGuards } from './verdict.ts'

/** One app's gate, and the ways in which requests reach it. */
export class AppChecks implements Checks {
  readonly #engine: Engine
  readonly #modules: ModulesContainer
  readonly #handlers: Handlers
  readonly #requests: Requests
  readonly #resolvers: Resolvers
  readonly #gateways: Gateways

  constructor(engine: Engine, modules: ModulesContainer, config: ApplicationConfig) {
    this.#engine = engine
    this.#modules = modules
    this.#handlers = new Handlers(engine)
    this.#handlers.discover(modules)
    this.#requests = new Requests(engine, this.#handlers)
    this.#resolvers = new Resolvers(engine, this.#requests)
    this.#gateways = new Gateways(engine, config)
  }

  /** Call it before Nest adds its routes. */
  attach({ httpAdapter }: HttpAdapterHost): void {
    const type = httpAdapter.getType()
    if (type !== 'express' && type !== 'fastify')
      throw wrongSetup(
        `This app runs on ${type}.`,
        'Use @nestjs/platform-express or @nestjs/platform-fastify.',
      )
    const attach = type === 'express' ? attachToExpress : attachToFastify
    const isTraced = httpAdapter.getOnRouteTriggered?.() !== undefined
    attach(
      httpAdapter.getInstance(),
      this.#engine,
      this.#requests,
      isTraced ? tracedDestinationOf : destinationOf,
    )
  }

  onApplicationBootstrap(): void {
    const started = graphqlServersIn(this.#modules)
    for (const server of started) guardSubscriptions(server, this.#engine)
    const servers = started.map(({ completeOptions }) => completeOptions)
    this.#requests.graphqlPaths = servers.map(({ path = '/graphql' }) => comparablePath(path))
    const [field] = this.#handlers.limitedFields
    const runsGuards = servers.some(({ fieldResolverEnhancers: enhancers }) =>
      ['guards', 'interceptors'].every((each) => enhancers?.includes(each)),
    )
    if (field && servers.length > 0 && !runsGuards) {
      const fix = "Give GraphQLModule fieldResolverEnhancers: ['guards', 'interceptors']."
      throw wrongSetup(`${field} has a limit, and Nest runs no guard for a field resolver.`, fix)
    }
  }

  around(context: ExecutionContext, guards: AppGuards): Promise<boolean> {
    const type = context.getType<string>()
    if (type !== 'http' && type !== 'graphql' && type !== 'ws') return guards()
    const handler = this.#handlers.of(context.getClass(), context.getHandler())
    if (type === 'graphql') return this.#resolvers.around(context, handler, guards)
    if (type === 'ws') return this.#gateways.around(context, handler, guards)
    return this.#aroundController(context, handler, guards)
  }

  async #aroundController(context: ExecutionContext, handler: Handler, guards: AppGuards): Promise<boolean> {
    const progress = this.#requests.progressOf(context.getArgByIndex(0))
    // Libraries that bring their own kind of handler, such as a bot's commands, get Nest's default type.
    if (!progress && kindOf(context.getHandler()) !== 'http') return guards()
    if (!progress)
      throw wrongSetup(
        'A request reached a controller without passing the gate.',
        'Import HeadgateModule.forRoot(policy) in the root module, not in one that loads lazily.',
      )
    await this.#requests.beforeGuards(progress, handler)
    if (!progress.isPartial) return guards()
    const verdict = await runGuards(guards)
    await conclude(verdict, this.#requests.afterGuards(progress, handler.request[verdict.outcome]))
    return verdict.repeat()
  }
}
