import type { Log } from '../log.ts'
import type { FileSummary } from '../read/file.ts'
import type { LogRecord } from '../record.ts'
import { type ClientCount, ClientTable } from './clients.ts'
import { type PathCount, PathTable } from './paths.ts'
import { mostRefusedFirst, top } from './ranking.ts'
import { type Slowed, SlowedTable, type Slowing } from './slowed.ts'
import { createTimeline, type Timeline } from './timeline.ts'

/** What the gate did with one request. */
export interface Outcome {
  client: string
  /** The client's own address, where `client` is its network. */
  address?: string | undefined
  isRefused: boolean
  isRedirected: boolean
  hasPath: boolean
  reason: string
  rule: string | undefined
  /** The limit that refused. */
  limit: string | undefined
  /** The limits in shadow mode that would have refused. */
  shadow: readonly string[] | undefined
  slowed?: readonly Slowing[]
}

interface Toll {
  refused: number
  clientsRefused: number
}

export interface Totals {
  requests: number
  malformed: number
  /** Every request that was not refused, those that were redirected included. */
  allowed: number
  refused: number
  redirected: number
  /** Requests whose path is missing or cannot be read. Only rules that name no path saw them. */
  withoutPath: number
  clients: number
  clientsRefused: number
}

export interface Results extends Totals {
  from: string
  to: string
  limits: (Toll & { limit: string; banned: number })[]
  reasons: (Toll & { reason: string; rule: string | undefined })[]
  shadow: (Toll & { limit: string })[]
  /** Only for a policy with `onExceeded`. */
  slowed?: Slowed
  topClients: ClientCount[]
  topPaths: PathCount[]
  topPathsExact: boolean
  timeline: Timeline
  files: readonly FileSummary[]
}

/** The refusals that have one cause, and whom they fell on. */
export class Cause {
  refused = 0
  banned = 0
  readonly clients: Map<string, number> = new Map()

  add(client: string): void {
    this.refused++
    this.clients.set(client, (this.clients.get(client) ?? 0) + 1)
  }
}

function causeOf(causes: Map<string, Cause>, name: string): Cause {
  let cause = causes.get(name)
  if (!cause) {
    cause = new Cause()
    causes.set(name, cause)
  }
  return cause
}

function ranked<T>(causes: Map<string, Cause>, describe: (name: string, cause: Cause) => T): (T & Toll)[] {
  return [...causes]
    .map(([name, cause]) => ({
      ...describe(name, cause),
      refused: cause.refused,
      clientsRefused: cause.clients.size,
    }))
    .sort((a, b) => b.refused - a.refused)
}

/** Counts the outcomes of one replay. It grows with the number of clients and with nothing else. */
export class Tally {
  readonly limits: Map<string, Cause> = new Map()
  readonly #log: Log
  readonly #clients = new ClientTable()
  readonly #reasons = new Map<string, Cause>()
  readonly #shadow = new Map<string, Cause>()
  readonly #slowed: SlowedTable | undefined
  readonly #paths = new PathTable()
  readonly #timeline: Timeline
  readonly #start: number
  #refused = 0
  #redirected = 0
  #withoutPath = 0

  /** The limits that are named here are reported even if they refuse nothing. */
  constructor(log: Log, limits: readonly { name: string; isShadow: boolean; slows?: boolean }[]) {
    const slowing = limits.filter(({ slows }) => slows)
    this.#slowed = slowing.length > 0 ? new SlowedTable(slowing) : undefined
    this.#log = log
    this.#timeline = createTimeline(log.firstTime, log.lastTime)
    this.#start = Date.parse(this.#timeline.start)
    for (const { name, isShadow } of limits) causeOf(isShadow ? this.#shadow : this.limits, name)
  }

  add(record: LogRecord, outcome: Outcome): void {
    const { client, isRefused, shadow } = outcome
    this.#clients.add(client, isRefused)
    const step = Math.floor((record.time - this.#start) / this.#timeline.stepMs)
    this.#timeline.requests[step]++
    if (!outcome.hasPath) this.#withoutPath++
    else if (record.target !== undefined) this.#paths.add(record.target, isRefused)
    if (shadow) for (const name of shadow) causeOf(this.#shadow, name).add(client)
    if (outcome.slowed?.length) this.#slowed?.add(client, outcome.slowed)
    if (outcome.isRedirected) this.#redirected++
    if (!isRefused) return
    this.#refused++
    this.#timeline.refused[step]++
    const { limit, reason, rule = '' } = outcome
    const cause =
      limit === undefined ? causeOf(this.#reasons, `${reason} ${rule}`) : causeOf(this.limits, limit)
    cause.add(client)
    if (reason === 'banned') cause.banned++
  }

  #totals(): Totals {
    const { requests, files } = this.#log
    return {
      requests,
      malformed: files.reduce((sum, file) => sum + file.malformed, 0),
      allowed: requests - this.#refused,
      refused: this.#refused,
      redirected: this.#redirected,
      withoutPath: this.#withoutPath,
      ...this.#clients.totals(),
    }
  }

  results(topCount: number): Results {
    const { firstTime, lastTime, files } = this.#log
    return {
      ...this.#totals(),
      from: new Date(firstTime).toISOString(),
      to: new Date(lastTime).toISOString(),
      limits: ranked(this.limits, (limit, { banned }) => ({ limit, banned })),
      reasons: ranked(this.#reasons, (name) => {
        const space = name.indexOf(' ')
        return { reason: name.slice(0, space), rule: name.slice(space + 1) || undefined }
      }),
      shadow: ranked(this.#shadow, (limit) => ({ limit })),
      ...(this.#slowed && { slowed: this.#slowed.results(topCount) }),
      topClients: top(
        this.#clients,
        topCount,
        (a, b) => mostRefusedFirst(a, b) || (a.client < b.client ? -1 : 1),
      ),
      topPaths: this.#paths.top(topCount),
      topPathsExact: this.#paths.isExact,
      timeline: this.#timeline,
      files,
    }
  }
}
