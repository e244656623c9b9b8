import type { Log } from '../log.ts'
import type { FileSummary } from '../read/file.ts'
import type { LogRecord } from '../record.ts'
import { ByClient } from './by-client.ts'
import { type ClientCount, ClientTable } from './clients.ts'
import { type Baseline, Difference, type Differences } from './difference.ts'
import { type Gaps, GapTally } from './gaps.ts'
import { type PathCount, PathTable } from './paths.ts'
import { type Count, mostRefusedFirst, top } from './ranking.ts'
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
  clients: number
  clientsRefused: number
}

export interface Results extends Totals, Gaps {
  from: string
  to: string
  limits: (Toll & { limit: string; banned: number })[]
  reasons: (Toll & { reason: string; rule: string | undefined })[]
  shadow: (Toll & { limit: string })[]
  /** What they would refuse together, if anything, of the requests that the policy allows. */
  shadowChange?: Differences
  /** Only for a policy with `onExceeded`. */
  slowed?: Slowed
  topClients: ClientCount[]
  topPaths: PathCount[]
  topPathsExact: boolean
  timeline: Timeline
  files: readonly FileSummary[]
}

const unrefused = (): { refused: number } => ({ refused: 0 })

/** The refusals that have one cause, and whom they fell on. */
export class Cause {
  refused = 0
  banned = 0
  readonly clients: ByClient<{ refused: number }> = new ByClient()

  add(client: string): void {
    this.refused++
    this.clients.open(client, unrefused).refused++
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
export class Tally implements Baseline {
  readonly limits: Map<string, Cause> = new Map()
  readonly #log: Log
  readonly #clients = new ClientTable()
  readonly #reasons = new Map<string, Cause>()
  readonly #shadow = new Map<string, Cause>()
  readonly #slowed: SlowedTable | undefined
  readonly #paths = new PathTable()
  readonly #timeline: Timeline
  readonly #start: number
  readonly #gaps: GapTally
  #shadowChange: Difference | undefined
  #refused = 0
  #redirected = 0

  /** The limits that are named here are reported even if they refuse nothing. */
  constructor(log: Log, limits: readonly { name: string; isShadow: boolean; slows?: boolean }[]) {
    const slowing = limits.filter(({ slows }) => slows)
    this.#slowed = slowing.length > 0 ? new SlowedTable(slowing) : undefined
    this.#log = log
    this.#gaps = new GapTally(log)
    this.#timeline = createTimeline(log.firstTime, log.lastTime)
    this.#start = Date.parse(this.#timeline.start)
    for (const { name, isShadow } of limits) causeOf(isShadow ? this.#shadow : this.limits, name)
  }

  get steps(): number {
    return this.#timeline.requests.length
  }

  stepOf(time: number): number {
    return Math.floor((time - this.#start) / this.#timeline.stepMs)
  }

  countOf(client: string): Count {
    return this.#clients.countOf(client)
  }

  add(record: LogRecord, outcome: Outcome): void {
    const { client, isRefused, shadow } = outcome
    this.#clients.add(client, isRefused)
    const step = this.stepOf(record.time)
    this.#timeline.requests[step]++
    if (!outcome.hasPath) this.#gaps.addWithoutPath(record.file)
    else if (record.target !== undefined) this.#paths.add(record.target, isRefused)
    if (shadow?.length) this.#addShadow(record, outcome, shadow)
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

  #addShadow(record: LogRecord, outcome: Outcome, names: readonly string[]): void {
    for (const name of names) causeOf(this.#shadow, name).add(outcome.client)
    if (outcome.isRefused) return
    this.#shadowChange ??= new Difference(this)
    this.#shadowChange.add(record, outcome, true)
  }

  #totals(): Totals {
    const { requests, files } = this.#log
    return {
      requests,
      malformed: files.reduce((sum, file) => sum + file.malformed, 0),
      allowed: requests - this.#refused,
      refused: this.#refused,
      redirected: this.#redirected,
      ...this.#clients.totals(),
    }
  }

  results(topCount: number): Results {
    const { firstTime, lastTime, files } = this.#log
    return {
      ...this.#totals(),
      ...this.#gaps.results(),
      from: new Date(firstTime).toISOString(),
      to: new Date(lastTime).toISOString(),
      limits: ranked(this.limits, (limit, { banned }) => ({ limit, banned })),
      reasons: ranked(this.#reasons, (name) => {
        const space = name.indexOf(' ')
        return { reason: name.slice(0, space), rule: name.slice(space + 1) || undefined }
      }),
      shadow: ranked(this.#shadow, (limit) => ({ limit })),
      ...(this.#shadowChange && { shadowChange: this.#shadowChange.results(topCount) }),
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
