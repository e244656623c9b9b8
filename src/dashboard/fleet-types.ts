// The answers of the routes that show traffic. Every text in them may come from a client or from the store.

import type { EventGroup } from '../activity/event-log.ts'
import type { Range } from '../activity/ranges.ts'

export type { EventGroup, Range }

/** Whose traffic an answer covers: this process, this proxy with its workers, or every server on the store. */
export type Scope = 'process' | 'proxy' | 'fleet'

export interface ServerRow {
  /** New at each start. */
  id: string
  /** Running servers that share a name have the start of their ids added. */
  name: string
  kind: 'process' | 'proxy'
  /** The version of headgate. */
  release: string
  startedAt: number
  lastHeardAt: number
  /** `stopped` said that it was closing. `silent` is overdue: it crashed, is frozen, or cannot reach the store. */
  state: 'running' | 'stopped' | 'silent'
  /** It is the one that answers. */
  self: boolean
  /** In the range that was asked for. */
  requests: number
  /** Of the fleet's requests in that range, from 0 to 1. */
  share: number
  /** A digest of its policy. */
  policy: string
  /** Whether its overrides, bans and maintenance switch were up to date when it was last heard. */
  controlsCurrent: boolean
}

export interface FleetProblem {
  /**
   * `store`: the summaries could not be read, so the other servers' figures are old or missing.
   * `damaged` and `newer`: a summary was skipped.
   */
  kind: 'store' | 'damaged' | 'newer'
  /** A whole sentence. */
  message: string
}

export interface FleetState {
  /** Running servers first, by name, then the latest of those that have stopped or gone silent. */
  servers: ServerRow[]
  /** Servers whose requests are in the totals, but which have no row: earlier ones, and those past the list's bound. */
  unlisted: { servers: number; requests: number }
  /** Empty while all running servers have one policy. Otherwise each policy with its servers' names, the commonest first. */
  policies: { policy: string; servers: string[] }[]
  /** When the store was last read, or null if it never was. */
  readAt: number | null
  problems: FleetProblem[]
}

/** What `GET /api/live?range=` has beside the traffic of `Live`. `requests` is `allowed` + `refused` + `answered`. */
export interface LiveAdditions {
  scope: Scope
  /** Null unless the scope is `fleet`. */
  fleet: FleetState | null
  /** What the gate answered itself without refusing anyone: `redirect`, `preflight` and `guests-only`. */
  answered: Record<string, number>
}

export interface TopRow {
  /** A client as limits key it, a user's id, a network in CIDR form, a user agent (empty for none) or a route. */
  name: string
  requests: number
  refused: number
}

export interface AgentRow extends TopRow {
  /** How many clients sent it. */
  addresses: number
  /** Otherwise `addresses` is an estimate, to be shown as "about". */
  addressesExact: boolean
  /** Its main routes and networks, heaviest first. */
  routes: TopRow[]
  networks: TopRow[]
}

export interface TopList<Row extends TopRow = TopRow> {
  /** Most requests first. No count is ever too high. */
  rows: Row[]
  /** The most by which a row's count may be too low. 0 means that the counts are exact. */
  shortBy: number
}

/** The answer of `GET /api/top?range=2m|1h|24h&count=1..100&by=requests|refused`. The defaults are 2m, 10 and requests. */
export interface Top {
  now: number
  range: Range
  /** Where the lists begin. A fleet keeps them in longer steps, so that may be up to a quarter into the range. */
  start: number
  scope: Scope
  /** How many servers had traffic in the range. */
  servers: number
  problems: FleetProblem[]
  /** Since `start`. */
  requests: number
  refused: number
  clients: TopList
  users: TopList
  /** IPv4 by /24 and IPv6 by /48. */
  networks: TopList
  agents: TopList<AgentRow>
  /** Paths without a query, with ids folded: `/products/:id`. `/wiki/**` adds up routes there that are too light for a row. */
  routes: TopList
}

/** For `topOf(engine, query): Promise<Top>` in top.ts. With `fleet` it needs no running server. */
export interface TopQuery {
  range?: Range | undefined
  /** Rows in each list. */
  count?: number | undefined
  /** With `refused`, the lists hold only rows that have refusals, most first. */
  by?: 'requests' | 'refused' | undefined
}

/** For `recentRefusals(engine, query): Promise<RecentRefusals>` in refusals.ts. A refusal that matches any field is listed. */
export interface RefusalQuery {
  /** Clients, users' ids, or keys as limits store them. */
  keys?: readonly string[] | undefined
  /** An IP address, or a range in CIDR form. */
  range?: string | undefined
}

export interface RecentRefusals {
  /** Null where nothing records: a command on a store, for a policy without `fleet`. */
  scope: Scope | null
  /** Newest first, with repeats counted. Only the latest are kept, so an empty list does not prove that there were none. */
  refusals: EventGroup[]
  problems: FleetProblem[]
}
