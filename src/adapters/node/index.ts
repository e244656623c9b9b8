import type { IncomingMessage, ServerResponse } from 'node:http'
import { HeadgateError } from '../../base/errors.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { withOthersRewrite } from '../common/other-gate.ts'
import { notCalled, wrongSetup } from '../common/wrong-setup.ts'
import { ConnectDriver } from './driver.ts'
import { NodeRequestView } from './view.ts'

type Next = (error?: unknown) => void

/** Calls `next()` when the request may go on, and otherwise answers it. */
export type Middleware = (request: IncomingMessage, response: ServerResponse, next: Next) => void

/** Middleware for node:http, Connect and Express. `options` add to the policy for the routes that use it. */
export function headgate<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options?: RouteOptions<AppUser>,
): Middleware {
  if ((gateOrPolicy as Partial<IncomingMessage> | undefined)?.httpVersion)
    throw notCalled('app.use(headgate(policy))')
  const engine = engineOf(gateOrPolicy)
  const route = options && engine.route(options as RouteOptions)
  return function headgateMiddleware(request, response, next) {
    if (typeof next !== 'function') {
      if (typeof response === 'function')
        throw wrongSetup(
          'headgate/node was given a context, not a request.',
          'Use headgate/koa or headgate/hono.',
        )
      throw new HeadgateError(
        'INVALID_REQUEST',
        'The middleware needs a third argument: gate(req, res, () => handler(req, res)).',
      )
    }
    const view = withOthersRewrite(new NodeRequestView(request), request, engine)
    new ConnectDriver(request, response, next).drive(engine, view, route)
  }
}
