import { NormalLatency } from './normal-latency.ts'

/** A request that the app is working on. */
export interface Ticket {
  startedAt: number
  /** How many requests were in flight as it started. */
  readonly load: number
  /** Its place among those of its route. */
  readonly number: number
  /** How many of those were in flight. */
  readonly ownLoad: number
}

/** A look at the requests in flight, while they are late and out of order. */
interface Backlog {
  readonly at: number
  readonly size: number
  readonly dueMs: number
  readonly served: number
  readonly isFirst: boolean
  /** Whether it had grown since the look before. */
  readonly grew: boolean
}

/** Past this normal latency a route waits on purpose, as a long poll does, and says nothing about load. */
const LONG_LIVED_MS = 5000
const SHORTEST_MEMORY_MS = 250
/** A queue serves its oldest first. So many completions of the older requests in a row show one, as does so long with none. */
const IN_ORDER = { requests: 12, among: 2, ms: 300 }
/** Where requests overtake each other, only a backlog that grows is a queue. It is compared over this long. */
const GROWTH_MS = 1000
const FRESH_MS = 1000

/** By priority: the wait that is allowed in an overload, and how many may be in flight beside what that gives. */
const ALLOWED_WAIT_MS = [25, 110, 500]
const SPARE_PLACES = [0.1, 0.1, 16]
/** Room for this much of what a route is offered makes the routes behind one queue lose equal shares. */
const OFFERED_MS = 15
/** A route that shows no delay has no part in the overload, and chance alone must not fill it. */
const UNDELAYED_PLACES = 8

/** The requests of one route: how many are in flight, how fast they complete, and so how many are only waiting. */
export class RouteLoad {
  /** Oldest first. */
  readonly tickets: Set<Ticket> = new Set()
  /** How many it has admitted. */
  admitted = 0
  usedAt = 0
  shedAt = -Infinity
  readonly #normal = new NormalLatency()
  /** Moving rates, a millisecond: of requests offered, of completions, and of those completions' normal latencies. */
  #offered = 0
  #completed = 0
  #work = 0
  #updatedAt = 0
  /** A moving mean of what requests took beyond the normal. */
  #delayMs = 0
  #completedAt = -Infinity
  #inOrder = 0
  /** The load that the latest completion met. Cutting it by steps shows whether the cuts help. */
  #lastSize = 0
  #backlog: Backlog | undefined

  get normalMs(): number | undefined {
    return this.#normal.ms
  }

  offer(now: number): void {
    const memoryMs = this.#update(now)
    this.#offered += 1 / memoryMs
    this.usedAt = now
  }

  /** An error may be answered without the usual work, so only a success shows what is normal. True if that has risen. */
  complete(
    { startedAt, load, number, ownLoad }: Ticket,
    isSuccess: boolean,
    othersDelayMs: number,
    now: number,
  ): boolean {
    const normal = this.#normal
    const ms = now - startedAt
    if (isSuccess) normal.learn(ms, load, othersDelayMs, now - this.shedAt > GROWTH_MS)
    const normalMs = normal.ms ?? ms
    const memoryMs = this.#update(now)
    this.#completed += 1 / memoryMs
    this.#work += (isSuccess ? normalMs : Math.min(ms, normalMs)) / memoryMs
    this.#delayMs += (ms - normalMs - this.#delayMs) / (now - this.#completedAt > FRESH_MS ? 1 : 16)
    this.#completedAt = now
    this.#lastSize = ownLoad
    const { size } = this.tickets
    this.#inOrder = size >= IN_ORDER.among && this.admitted - number >= 0.6 * size ? this.#inOrder + 1 : 0
    return isSuccess && normal.watch(ms, load)
  }

  /** For a request that has not been answered for a long time. */
  lapse(ms: number): void {
    if (this.#normal.ms === undefined) this.#normal.set(ms, 0)
  }

  /** Completions a millisecond. */
  rateAt(now: number): number {
    this.#update(now)
    return this.#completed
  }

  /** How many requests in flight that rate needs when none waits, by Little's law. */
  usefulAt(now: number): number {
    this.#update(now)
    return this.#work
  }

  /** Whether its requests are queueing. Call it regularly while any is in flight. */
  isQueueing(now: number): boolean {
    if (!this.#isLate(now)) {
      this.#backlog = undefined
      return false
    }
    if (this.#inOrder >= IN_ORDER.requests || this.#isStalled(now)) return true
    const [{ size }, { dueMs }] = [this.tickets, this.#normal]
    const look = { at: now, size, dueMs, served: this.admitted - size }
    this.#backlog ??= { ...look, isFirst: true, grew: false }
    const last = this.#backlog
    // Work that is getting slower explains a growing backlog too.
    const grows = size - 3 * Math.sqrt(2 * size) > last.size * Math.max(1, dueMs / last.dueMs)
    // A busy Node server answers its open connections as quickly as ever, and leaves new ones waiting.
    const isStarving = grows && look.served - last.served >= 2 * IN_ORDER.requests && !this.#isDelayed
    if (now - last.at >= Math.max(GROWTH_MS, 2 * dueMs))
      this.#backlog = { ...look, isFirst: false, grew: grows && !last.isFirst }
    return isStarving || this.#backlog.grew
  }

  /** Whether it has room in an overload. Some is to spare, so that it finds any capacity that comes back. */
  hasRoom(rank: number, isOutranked: boolean, now: number): boolean {
    const normalMs = this.#normal.ms ?? 0
    if (normalMs > LONG_LIVED_MS) return true
    const isFresh = now - this.#completedAt < FRESH_MS + 2 * normalMs
    const isDelayed = this.#isDelayed
    if (isOutranked && isFresh && isDelayed) return false
    const [useful, rate] = [this.usefulAt(now), this.rateAt(now)]
    const offered = Math.min(this.#offered, 10 * rate)
    const places =
      useful +
      rate * Math.max(ALLOWED_WAIT_MS[rank], normalMs / 4) +
      offered * OFFERED_MS +
      SPARE_PLACES[rank]
    const isWell = isFresh && !isDelayed && !this.#isLate(now)
    return (
      this.tickets.size <
      (isWell ? places + Math.max(UNDELAYED_PLACES, useful / 2) : Math.max(places, this.#lastSize / 3))
    )
  }

  /** Whether a good part of its requests have already taken too long. A sudden crowd of new ones is no queue. */
  #isLate(now: number): boolean {
    if ((this.#normal.ms ?? Infinity) > LONG_LIVED_MS) return false
    const due = now - this.#normal.dueMs
    let late = 0
    for (const { startedAt } of this.tickets) {
      if (startedAt >= due) return false
      if (++late >= this.tickets.size / 5) return true
    }
    return false
  }

  get #isDelayed(): boolean {
    return this.#delayMs > 50 + (this.#normal.ms ?? 0) / 8
  }

  #isStalled(now: number): boolean {
    const [oldest] = this.tickets
    return now - Math.max(this.#completedAt, oldest.startedAt) >= Math.max(IN_ORDER.ms, this.#normal.dueMs)
  }

  /** Brings the rates up to `now`, and gives the time over which they decay. */
  #update(now: number): number {
    const memoryMs = Math.max(SHORTEST_MEMORY_MS, 2 * (this.#normal.ms ?? 0))
    const elapsedMs = now - this.#updatedAt
    if (elapsedMs <= 0) return memoryMs
    const share = Math.exp(-elapsedMs / memoryMs)
    this.#completed *= share
    this.#work *= share
    this.#offered *= share
    this.#updatedAt = now
    return memoryMs
  }
}
