import type { RequestContext, Stopwatch } from '../../core/context.ts'
import { Capacity } from './capacity.ts'
import { type EventLoop, processLoop } from './event-loop.ts'
import { PRIORITIES, type Priority, type Rank } from './priority.ts'
import type { RouteLoad, Ticket } from './route-load.ts'

const NAMED_SEGMENTS = 3
/** A segment with two digits, or a long one, is taken for an id. */
const ID = /\d.*\d|^\d$|.{24}/

function routeNameOf({ view, path }: RequestContext): string {
  const segments = path?.segments ?? []
  let name = view.method.slice(0, 8)
  for (let at = 0; at < segments.length && at < NAMED_SEGMENTS; at++)
    name += ID.test(segments[at]) ? '/*' : `/${segments[at]}`
  return segments.length > 0 ? name : `${name}/`
}

/** One request's place in a capacity. */
export class Place implements Stopwatch {
  readonly capacity: Capacity
  readonly route: RouteLoad
  #ticket: Ticket | undefined
  #hasStarted = false

  constructor(capacity: Capacity, route: RouteLoad) {
    this.capacity = capacity
    this.route = route
  }

  reserve(now: number): void {
    this.#ticket = this.capacity.reserve(this.route, now)
  }

  start(): boolean {
    if (this.#hasStarted || !this.#ticket) return false
    this.#hasStarted = true
    this.capacity.start(this.route, this.#ticket, performance.now())
    return true
  }

  stop(status: number): void {
    if (this.#ticket) this.capacity.stop(this.route, this.#ticket, status, performance.now())
    this.#ticket = undefined
  }
}

/** What a running gate knows of its load. It outlives a reload. */
export class Monitor {
  readonly #own = new Capacity()
  readonly #pools = new WeakMap<object, Capacity>()
  #loop: EventLoop | undefined
  /** The capacity that shed last. */
  #strained = this.#own

  /** The highest priority that is being shed at the moment, at least in part. */
  get shedding(): Priority | undefined {
    const now = performance.now()
    const episodes = [this.#strained.episode, this.#loop?.episode]
    return PRIORITIES.findLast((_, rank) => episodes.some((episode) => episode?.covers(rank as Rank, now)))
  }

  placeFor(context: RequestContext, now: number): Place {
    const pool = context.extras.poolOf?.(context)
    let capacity = pool ? this.#pools.get(pool) : this.#own
    if (!capacity) {
      capacity = new Capacity()
      this.#pools.set(pool as object, capacity)
    }
    return new Place(capacity, capacity.routeFor(routeNameOf(context), now))
  }

  sheds({ capacity, route }: Place, rank: Rank, now: number): boolean {
    this.#loop ??= processLoop()
    if (this.#loop?.sheds(rank, now)) return true
    const isFull = capacity.sheds(route, rank, now)
    if (isFull) this.#strained = capacity
    return isFull
  }

  admit(place: Place, rank: Rank, now: number): void {
    this.#loop?.admit(rank)
    place.reserve(now)
  }
}
