import { detached } from '../../base/detached.ts'
import { Episode } from './episode.ts'
import { NORMAL, type Rank } from './priority.ts'
import { RouteLoad, type Ticket } from './route-load.ts'

const MAX_ROUTES = 256
/** Past `MAX_ROUTES`, further routes are grouped by their first segment, and past this all together. */
const MAX_GROUPS = 64
const UNUSED_MS = 300_000
const MAX_TICKETS = 100_000
/** A caller of `gate.check` may never report the end. */
const LAPSE_MS = 30_000
const REVIEW_MS = 20
/** A pause of the process looks like a queue for a moment. */
const CONFIRM_MS = 35

/** By priority: how many must be queued, and for how long, before shedding starts. */
const LEAST_QUEUED = [16, 24, 64]
const LEAST_WAIT_MS = [120, 180, 1000]

/** Finds from their latency how many requests an app, or a pool of upstreams, can take at once. */
export class Capacity {
  readonly episode: Episode = new Episode()
  readonly #routes = new Map<string, RouteLoad>()
  /** The routes that have had requests in flight since the last review. */
  readonly #busy = new Set<RouteLoad>()
  #inFlight = 0
  /** What the latest requests took beyond their routes' normal. */
  #delayMs = 0
  #reviewedAt = -Infinity
  #sweptAt = -Infinity
  readonly #suspectedAt = [Infinity, Infinity, Infinity]
  /** Admitted since the last review, and not yet handed to the app. Some hosts never do that where the gate can see. */
  readonly #reserved = new Map<Ticket, RouteLoad>()

  /** `name` is the method and the path, with its ids folded. */
  routeFor(name: string, now: number): RouteLoad {
    let route = this.#routes.get(name)
    if (!route) {
      if (this.#routes.size >= MAX_ROUTES) this.#sweep(now)
      const group = this.#routes.size < MAX_ROUTES ? name : `${/^[^/]*\/[^/]*/.exec(name)?.[0]}/**`
      const key = this.#routes.has(group) || this.#routes.size < MAX_ROUTES + MAX_GROUPS ? group : ''
      route = this.#routes.get(key) ?? new RouteLoad()
      this.#routes.set(detached(key), route)
    }
    route.offer(now)
    return route
  }

  /** Only a route that has a queue of its own is shed, so one that hangs does not take the others with it. */
  sheds(route: RouteLoad, rank: Rank, now: number): boolean {
    if (now - this.#reviewedAt >= REVIEW_MS) this.#review(now)
    const { episode } = this
    if (!episode.covers(rank, now) || route.hasRoom(rank, rank === 0 && episode.covers(NORMAL, now), now))
      return false
    episode.extend(rank, now)
    route.shedAt = now
    return true
  }

  /** Holds a place, since several requests may be decided before the first of them starts. */
  reserve(route: RouteLoad, now: number): Ticket {
    const ticket = {
      startedAt: now,
      load: this.#inFlight,
      number: route.admitted++,
      ownLoad: route.tickets.size,
    }
    if (this.#add(route, ticket)) this.#reserved.set(ticket, route)
    return ticket
  }

  start(route: RouteLoad, ticket: Ticket, now: number): void {
    ticket.startedAt = now
    if (!this.#reserved.delete(ticket)) this.#add(route, ticket)
  }

  stop(route: RouteLoad, ticket: Ticket, status: number, now: number): void {
    if (!this.#remove(route, ticket)) return
    const { normalMs } = route
    // Any other route that is queueing starts it again.
    if (route.complete(ticket, status < 400, this.#delayMs, now)) this.episode.end()
    if (normalMs !== undefined) this.#delayMs += (now - ticket.startedAt - normalMs - this.#delayMs) / 2
  }

  #add(route: RouteLoad, ticket: Ticket): boolean {
    if (this.#inFlight >= MAX_TICKETS) return false
    route.tickets.add(ticket)
    this.#busy.add(route)
    this.#inFlight++
    return true
  }

  #remove(route: RouteLoad, ticket: Ticket): boolean {
    const wasThere = route.tickets.delete(ticket)
    if (wasThere) this.#inFlight--
    return wasThere
  }

  #review(now: number): void {
    this.#reviewedAt = now
    for (const [ticket, route] of this.#reserved) this.#remove(route, ticket)
    this.#reserved.clear()
    let [queued, useful, rate] = [0, 0, 0]
    for (const route of this.#busy) {
      for (const ticket of route.tickets) {
        if (now - ticket.startedAt < LAPSE_MS) break
        this.#remove(route, ticket)
        route.lapse(LAPSE_MS)
      }
      if (route.tickets.size === 0) this.#busy.delete(route)
      if (!route.isQueueing(now)) continue
      const own = route.tickets.size - route.usefulAt(now)
      if (own < (route.rateAt(now) * LEAST_WAIT_MS[0]) / 4) continue
      queued += own
      useful += route.usefulAt(now)
      rate += route.rateAt(now)
    }
    for (const rank of [0, 1, 2] as const) {
      const isLong = queued >= Math.max(LEAST_QUEUED[rank], useful, rate * LEAST_WAIT_MS[rank])
      this.#suspectedAt[rank] = isLong ? Math.min(this.#suspectedAt[rank], now) : Infinity
      if (now - this.#suspectedAt[rank] >= CONFIRM_MS) this.episode.extend(rank, now)
    }
  }

  #sweep(now: number): void {
    if (now - this.#sweptAt < UNUSED_MS / 10) return
    this.#sweptAt = now
    for (const [name, route] of this.#routes) if (now - route.usedAt > UNUSED_MS) this.#routes.delete(name)
  }
}
