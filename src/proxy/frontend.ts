import type { Socket } from 'node:net'
import { NodeRequestView } from '../adapters/node/view.ts'
import { within } from '../base/within.ts'
import { BEACON_PATH } from '../client/beacon.ts'
import type { CheckExtras, RequestContext } from '../core/context.ts'
import type { Engine } from '../core/engine.ts'
import { hasLaterWrites } from '../core/later-write.ts'
import type { CompiledPolicy } from '../core/types.ts'
import type { Analytics } from '../insight/analytics/index.ts'
import { isHost, type RequestView } from '../request/view.ts'
import { createBatch } from './batch.ts'
import { causeOf } from './cause.ts'
import { ProxyDriver } from './driver.ts'
import type { Exchange } from './exchange.ts'
import { Forwarding } from './forward/forwarding.ts'
import { upstreamHeaders } from './forward/request-head.ts'
import { readQuestion } from './forward-auth.ts'
import { type Handler, Listener } from './listener/index.ts'
import { screen } from './listener/screen.ts'
import { AccessLog } from './log/access-log.ts'
import { Journal } from './log/journal.ts'
import { newStamp, type Stamp, withStamp } from './log/stamp.ts'
import type { ProxySettings } from './settings/index.ts'
import { statusReply } from './status.ts'
import type { UpstreamRegistry } from './upstreams/registry.ts'

/** How long a shutdown waits for the costs of the last lines. */
const SETTLING_GRACE_MS = 2000

export interface FrontendParts {
  readonly engine: Engine
  readonly registry: UpstreamRegistry
  /** False in a worker, whose counts and their clock are in the primary process. */
  readonly holdsCounts: boolean
  writeLog(lines: string): void
  say(message: string): void
}

/** The host and the target by which a request's pool is chosen. */
function destinationOf(context: RequestContext): [host: string | undefined, target: string] {
  const { view, trustedPeer, rewritten } = context
  return [trustedPeer ? context.hosts[0] : view.header('host'), rewritten ?? (view.target as string)]
}

/** The part of a process that serves clients: it asks the gate about each request and does as it says. */
export class Frontend implements Handler {
  /** When set, it answers the beacon's path. */
  analytics: Analytics | undefined
  readonly #parts: FrontendParts
  readonly #listener: Listener
  readonly #log: AccessLog
  readonly #withOtherRequests = createBatch()
  readonly #extras: CheckExtras = {
    poolOf: (context) => this.#parts.registry.poolFor(...destinationOf(context)),
  }
  #settings: ProxySettings
  /** The policy that `#hasLaterWrites` was worked out for. */
  #policy: CompiledPolicy | undefined
  #hasLaterWrites = false

  constructor(settings: ProxySettings, parts: FrontendParts) {
    this.#parts = parts
    this.#settings = settings
    this.#listener = new Listener(settings, this)
    this.#log = new AccessLog(parts.writeLog)
  }

  /** Resolves to the port. */
  listen(): Promise<number> {
    return this.#listener.listen(this.#parts.say)
  }

  adopt(socket: Socket): void {
    this.#listener.adopt(socket)
  }

  configure(settings: ProxySettings): void {
    this.#settings = settings
    this.#listener.configure(settings)
  }

  async drain(graceMs: number): Promise<void> {
    await this.#listener.drain(graceMs)
    await within(SETTLING_GRACE_MS, this.#log.whenSettled())
    this.#log.flush()
  }

  noteUnreadable(socket: Socket, status: number, cause: string): void {
    if (this.#settings.accessLog) this.#log.recordUnreadable(socket.remoteAddress, status, cause)
  }

  handle(exchange: Exchange): void {
    const { request, response } = exchange
    response.on('close', () => {
      exchange.close()
      this.record(exchange)
    })
    try {
      const fault = screen(request)
      if (fault) this.#turnAway(exchange, 400, fault)
      else if (this.analytics && request.url === BEACON_PATH) this.#takeBeacon(exchange, this.analytics)
      else if (request.url !== this.#settings.statusPath) this.#withOtherRequests(() => this.#ask(exchange))
      else exchange.answer(statusReply(this.#parts.registry, this.#listener.draining))
    } catch (error) {
      this.#fault(exchange, error)
    }
  }

  /** A beacon has a limit of its own, and must not spend a visitor's budget for the site. */
  #takeBeacon(exchange: Exchange, analytics: Analytics): void {
    exchange.readsBody = true
    exchange.askForBody()
    if (this.#listener.draining) exchange.response.shouldKeepAlive = false
    analytics.nodeBeacon(exchange.request, exchange.response).catch((error) => this.#fault(exchange, error))
  }

  async #ask(exchange: Exchange): Promise<void> {
    const { engine } = this.#parts
    try {
      const dialect = this.#settings.forwardAuth ? readQuestion(exchange.request, engine) : undefined
      if (typeof dialect === 'object') return exchange.answer(dialect)
      const view = new NodeRequestView(exchange.request)
      if (dialect) Object.assign(view, { keepsHeaders: true })
      const stamp = this.#settings.accessLog ? newStamp() : undefined
      const driver = new ProxyDriver(exchange, dialect, stamp, this)
      const driving = stamp
        ? this.#driveStamped(driver, view, stamp)
        : driver.drive(engine, view, undefined, this.#extras)
      if (driving instanceof Promise) await driving
    } catch (error) {
      this.#fault(exchange, error)
    }
  }

  /** Makes the stamp's time the very one that the counts saw. A shared store keeps to its server's clock. */
  #driveStamped(driver: ProxyDriver, view: RequestView, stamp: Stamp): unknown {
    const { engine, holdsCounts } = this.#parts
    const { policy } = engine
    if (policy !== this.#policy) [this.#policy, this.#hasLaterWrites] = [policy, hasLaterWrites(policy)]
    if (this.#hasLaterWrites) driver.journal = new Journal(holdsCounts, policy.clock !== undefined)
    const laterWriter = driver.journal?.write
    const setsTime = holdsCounts && engine.stores.all.length === 0 && !policy.clock
    const extras = { now: setsTime ? stamp.at : undefined, laterWriter, poolOf: this.#extras.poolOf }
    if (holdsCounts) return driver.drive(engine, view, undefined, extras)
    return withStamp(stamp, () => driver.drive(engine, view, undefined, extras))
  }

  record(exchange: Exchange): void {
    if (exchange.ruling) this.#log.record(exchange, exchange.ruling)
  }

  forward(exchange: Exchange, context: RequestContext): void {
    const { request } = exchange
    const { registry } = this.#parts
    const { maxBodyBytes } = this.#settings
    const [host, target] = destinationOf(context)
    const pool = registry.poolFor(host, target)
    exchange.addedHeaders = context.responseHeaders()
    if (host !== request.headers.host && !isHost(host as string)) {
      exchange.fail(400, 'X-Forwarded-Host is not a valid name.')
    } else if (!pool) exchange.fail(404, 'No upstream serves this route.')
    else if (Number(request.headers['content-length'] ?? 0) > maxBodyBytes)
      exchange.failTooLarge(maxBodyBytes)
    else {
      const headers = upstreamHeaders(request, context, host, this.#settings)
      exchange.forwarding = new Forwarding(exchange, { registry, pool, target, headers, maxBodyBytes })
      exchange.forwarding.start()
    }
  }

  #turnAway(exchange: Exchange, status: number, detail: string): void {
    if (!exchange.ruling) this.noteUnreadable(exchange.connection.socket, status, detail)
    if (!exchange.closed) exchange.fail(status, detail)
  }

  #fault(exchange: Exchange, error: unknown): void {
    this.#parts.say(`A request could not be checked: ${causeOf(error)}`)
    this.#turnAway(exchange, 500, 'This request could not be checked.')
  }
}
