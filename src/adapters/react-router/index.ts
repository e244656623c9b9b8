import { HeadgateError } from '../../base/errors.ts'
import { readFunction, readObject } from '../../base/fields.ts'
import { replyAsResponse } from '../../core/lifecycle/fetch.ts'
import { FEATURES } from '../../features/index.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { paramsOf } from '../common/params.ts'
import { withSlashOf } from '../common/trailing-slash.ts'
import { notCalled, wrongSetup } from '../common/wrong-setup.ts'
import { answerData } from '../hooks/answers.ts'
import { connectionOf, watchConnections } from '../hooks/connections.ts'
import { type Arrival, arrivals, drivePass } from '../hooks/drive.ts'
import { warnIfGuarded } from '../hooks/prerendered.ts'
import { otherPathOf } from '../hooks/routes.ts'
import { requireMiddlewareFlag } from './flag.ts'
import { fillPattern } from './pattern.ts'

/** The part of the arguments of React Router's middleware that the gate uses. */
export interface MiddlewareArgs {
  readonly request: Request
  readonly url: URL
  readonly pattern?: string
  readonly params: Readonly<Record<string, string | undefined>>
  readonly context: { get<Value>(key: { defaultValue?: Value }): Value }
}

/** Fits a route's `Route.MiddlewareFunction`. */
export type Middleware = (args: MiddlewareArgs, next: () => Promise<Response>) => Promise<Response>

export interface ReactRouterOptions<AppUser extends User = User> extends RouteOptions<AppUser> {
  /** The app's request handler, which routes a request again after a rewrite. Needed only if a rule rewrites. */
  app?: (request: Request, context: never) => Promise<Response>
  /** Returns the socket's address, on a server other than Node's. */
  address?: (args: MiddlewareArgs) => string | undefined
}

const USAGE = 'export const middleware = [headgate(policy)] in app/root.tsx'

const ADDRESS_FIX =
  "React Router gives none on this server. Set trustProxy to your platform, such as 'cloudflare' or 'vercel', " +
  'or pass { address: ({ context }) => ... } with the address that your server put in the context.'

const rewriteNeedsApp = (): HeadgateError =>
  new HeadgateError(
    'REWRITE_NEEDS_APP',
    'A rule rewrites, and middleware cannot route alone. Write headgate(policy, { app }), where app is ' +
      "createRequestHandler(() => import('virtual:react-router/server-build')).",
  )

const isPrerendering = (): boolean => globalThis.process?.env?.IS_RR_BUILD_REQUEST === 'yes'

/** Version 7 cuts `.data` from the Request unless a flag says otherwise. Node's own request still has it. */
const asksForData = ({ request, response }: Arrival): boolean =>
  [request.url, response?.req.url].some((url) => url?.split('?', 1)[0].endsWith('.data'))

function movedRequest({ request }: MiddlewareArgs, isData: boolean, target: string): Request {
  const url = new URL(target, request.url)
  if (isData) url.pathname += '.data'
  return new Request(url, request)
}

/**
 * Server middleware, for the root route or any other. `options` add to the policy for the routes that use it.
 *
 * @example
 * export const middleware = [headgate({ limit: 100, window: '1m' })]
 */
export function headgate<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options: ReactRouterOptions<AppUser> = {},
): Middleware {
  if (typeof options === 'function') throw notCalled(USAGE)
  const engine = engineOf(gateOrPolicy)
  const { app, address, ...own } = readObject(options, [], [...FEATURES.routeFields, 'app', 'address'])
  readFunction(app, ['app'])
  readFunction(address, ['address'])
  const route = Object.keys(own).length > 0 ? engine.route(own as RouteOptions) : undefined
  if (!app && !route && engine.policy.rules.all.some((rule) => rule.rewrite)) throw rewriteNeedsApp()
  requireMiddlewareFlag()
  watchConnections()

  function arrivalOf(args: MiddlewareArgs): Arrival {
    const { request } = args
    const arrival = arrivals.get(request) ?? {
      ...connectionOf(request),
      ...(address && { address: address(args) }),
      request,
    }
    arrivals.set(request, arrival as Arrival)
    return arrival as Arrival
  }

  const middleware: Middleware = async (args, next) => {
    if (!args?.url || !args.context || typeof next !== 'function')
      throw wrongSetup(
        'headgate/react-router is middleware for React Router 7.15 or later.',
        `Write ${USAGE}.`,
      )
    if (typeof document === 'object' && typeof window === 'object' && !globalThis.process?.versions)
      throw wrongSetup('headgate cannot run in a browser, as clientMiddleware does.', `Write ${USAGE}.`)
    const { request, url, pattern, params, context } = args
    if (isPrerendering()) {
      warnIfGuarded(engine, url)
      return next()
    }
    const arrival = arrivalOf(args)
    const isData = asksForData(arrival)
    // A data URL need not keep its page's trailing slash.
    const path = isData ? withSlashOf(engine.policy, url.pathname) : url.pathname
    const routed = pattern && fillPattern(pattern, params, url.pathname)
    const otherPath = routed && otherPathOf(engine, url.pathname, routed)
    return drivePass(engine, route, {
      arrival,
      request,
      source: args,
      holders: [context],
      view: {
        target: path + url.search,
        otherPath,
        params: paramsOf(params),
        navigation: isData || undefined,
      },
      addressFix: ADDRESS_FIX,
      next,
      rewrite(target) {
        if (!app) throw rewriteNeedsApp()
        const moved = movedRequest(args, isData, target)
        arrivals.set(moved, arrival)
        return app(moved, context as never)
      },
      // React Router rewords a redirect itself, and gives the text of a refusal to the ErrorBoundary.
      answer: (checked) =>
        isData ? answerData(checked, ({ message }) => message) : replyAsResponse(checked),
    })
  }
  // React Router calls this on what a route exports as its middleware.
  return Object.assign(middleware, {
    map(): never {
      throw wrongSetup("A route's middleware must be a list.", `Write ${USAGE}.`)
    },
  })
}
