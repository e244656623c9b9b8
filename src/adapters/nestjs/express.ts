import type { IncomingMessage, ServerResponse } from 'node:http'
import type { RequestContext } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import { withOthersRewrite } from '../common/other-gate.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import { ConnectDriver } from '../node/driver.ts'
import { NodeRequestView } from '../node/view.ts'
import type { Arrivals, Done } from './exchange.ts'
import type { Destination, DestinationOf } from './metadata.ts'

type Middleware = (request: IncomingMessage & { path: string }, response: ServerResponse, next: Done) => void

/** An entry of Express's router. */
interface Layer {
  readonly name: string
  readonly handle: Middleware
  /** It is mounted at the root. */
  readonly slash?: boolean
  readonly route?: { readonly methods: Record<string, boolean>; readonly stack: readonly Layer[] }
  match(path: string): boolean
}

export interface ExpressApp {
  readonly router: { readonly stack: Layer[] }
  use(middleware: Middleware): unknown
}

/** Middleware that answers requests, if only with an error. */
const ANSWERING = /^(?:serveStatic|expressStatic|router|app|mounted_app|\w+(?<!cookie)Parser)$/

const mayAnswer = ({ route, slash, name }: Layer): boolean =>
  route !== undefined || !slash || ANSWERING.test(name)

/** Lets a browser read a refusal where the app's CORS middleware stands behind the gate. */
class ExpressDriver extends ConnectDriver {
  cors: Middleware | undefined

  protected override answer(context: RequestContext): void {
    if (this.cors && this.request.method !== 'OPTIONS')
      this.cors(this.request as Parameters<Middleware>[0], this.response, () => super.answer(context))
    else super.answer(context)
  }
}

function matches(layer: Layer, method: string, path: string): boolean {
  const { methods } = layer.route as NonNullable<Layer['route']>
  try {
    return Boolean(methods[method] || methods._all || (method === 'head' && methods.get)) && layer.match(path)
  } catch {
    // The router answers a parameter that cannot be decoded with a 400.
    return false
  }
}

const isBelow = (path: string, mount: string): boolean =>
  mount === '' || path.toLowerCase().startsWith(`/${mount}/`)

/** The routes that may take a request: those of main.ts, which come first, and the controllers'. */
function routesIn(
  stack: readonly Layer[],
  ofMain: readonly Layer[],
  destinationOf: DestinationOf,
): [Layer, Destination][] {
  return stack.flatMap((layer): [Layer, Destination][] => {
    if (!layer.route) return []
    if (ofMain.includes(layer)) return [[layer, undefined]]
    const destination = destinationOf(layer.route.stack[0].handle)
    return destination ? [[layer, destination]] : []
  })
}

/** Puts the gate behind the middleware of main.ts, but before anything there that serves, as Swagger and static files do. */
export function attachToExpress(
  app: ExpressApp,
  engine: Engine,
  arrivals: Arrivals,
  destinationOf: DestinationOf,
): void {
  if ('_router' in app)
    throw wrongSetup('This app runs on Express 4.', 'Use Nest 11 or 12, or else headgate/node.')
  const { stack } = app.router
  const ofMain = [...stack]
  const place = ofMain.some(mayAnswer) ? ofMain.findIndex(mayAnswer) : ofMain.length
  const cors = ofMain.slice(place).find(({ name, slash }) => name === 'corsMiddleware' && slash)?.handle
  let routes: [Layer, Destination][] | undefined

  function destinationFor({ method = '', path }: Parameters<Middleware>[0]): Destination {
    routes ??= routesIn(stack, ofMain, destinationOf)
    const verb = method.toLowerCase()
    let found: Destination
    // Versions and hosts share a path, so a later route may be the one that skips.
    for (const [layer, destination] of routes) {
      if ((found && destination !== 'skipping') || !matches(layer, verb, path)) continue
      if (destination !== 'controller') return destination
      found = destination
    }
    return found
  }

  /** Nest 11 mounts Apollo, which then answers at every path below its own. The rules for its own must hold there too. */
  function mountOf(request: Parameters<Middleware>[0]): string | undefined {
    const mount = arrivals.graphqlPaths.find((path) => isBelow(request.path, path))
    return mount === undefined || destinationFor(request) ? undefined : `/${mount}`
  }

  app.use(function headgateMiddleware(request, response, next) {
    const otherPath = mountOf(request)
    arrivals.arrive(
      {
        request,
        response,
        nodeRequest: request,
        nodeResponse: response,
        destination: () => destinationFor(request),
        check(route, extras, done) {
          const driver = new ExpressDriver(request, response, done)
          driver.cors = cors
          const view = new NodeRequestView(request)
          if (otherPath) Object.assign(view, { otherPath })
          driver.drive(engine, withOthersRewrite(view, request, engine), route, extras)
        },
      },
      next,
    )
  })
  stack.splice(place, 0, stack.pop() as Layer)
}
