import type { FastifyInstance } from 'fastify'
import type { Engine } from '../../core/engine.ts'
import { checkRequest, createScope } from '../fastify/driver.ts'
import type { Arrivals, Done } from './exchange.ts'
import type { Destination, DestinationOf } from './metadata.ts'

const DESTINATION: unique symbol = Symbol('headgate.destination')

export function attachToFastify(
  instance: object,
  engine: Engine,
  arrivals: Arrivals,
  destinationOf: DestinationOf,
): void {
  const app = instance as FastifyInstance
  const scope = createScope(app, engine)
  // Fastify binds a handler, which loses its metadata.
  app.addHook('onRoute', (route) => {
    route.config = Object.assign({}, route.config, { [DESTINATION]: destinationOf(route.handler) })
  })
  app.addHook('onRequest', function headgateHook(request, reply, done) {
    arrivals.arrive(
      {
        request,
        response: reply,
        nodeRequest: request.raw,
        nodeResponse: reply.raw,
        destination: () => (request.routeOptions.config as { [DESTINATION]?: Destination })?.[DESTINATION],
        check: (route, extras, next) => checkRequest(scope, reply, next, route, extras),
      },
      done as Done,
    )
  })
}
