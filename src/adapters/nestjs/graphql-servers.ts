import type { ModulesContainer } from '@nestjs/core'
import type { Engine } from '../../core/engine.ts'
import { gateOf } from '../../gate/gate.ts'
import { guardOf } from '../websocket/guarded.ts'
import { guardUpgrades } from '../websocket/index.ts'
import type { SocketServer } from '../websocket/types.ts'

/** A GraphQLModule that has started. */
interface GraphqlServer {
  /** With the global prefix in the path. */
  readonly completeOptions: {
    readonly path?: string
    readonly fieldResolverEnhancers?: readonly string[]
    readonly subscriptions?: object
  }
  readonly graphQlAdapter?: {
    readonly _subscriptionService?: { readonly wss?: SocketServer; readonly subTransWs?: SocketServer }
  }
}

export const graphqlServersIn = (modules: ModulesContainer): GraphqlServer[] =>
  [...modules.values()]
    .filter((module) => module.hasProvider('GqlModuleOptions'))
    .map(({ instance }) => instance as unknown as GraphqlServer)
    .filter(({ completeOptions }) => completeOptions)

/** Apollo takes its upgrades straight from the HTTP server, where Mercurius routes them like any request. */
export function guardSubscriptions({ completeOptions, graphQlAdapter }: GraphqlServer, engine: Engine): void {
  const { wss, subTransWs } = graphQlAdapter?._subscriptionService ?? {}
  for (const server of [wss, subTransWs])
    if (server && !guardOf(server)) guardUpgrades(server, gateOf(engine))
  if (completeOptions.subscriptions && !wss)
    engine.reporter.warn(
      'WRONG_SETUP',
      "GraphQL's WebSockets are not checked, since this driver's server was not found. Pass it to guardUpgrades.",
    )
}
