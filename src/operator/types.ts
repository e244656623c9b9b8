// What the operator's functions and the admin API's routes take and answer. All of it is plain JSON.
// A time is in Unix milliseconds. JSON has no Infinity, so what never ends has `null` for its end and its time left.
// A failure is a problem document with `detail` and `code`, and with `field` where one field of the request is wrong.

import type { Duration } from '../base/duration.ts'
import type { Size } from '../usage/types.ts'

/** `GET /api/session` */
export interface Session {
  /** What the audit log will call this caller. */
  actor: string
  /** Whether the app's `authorize` named the actor. If not, an order may give a name as `actor`. */
  verified: boolean
  readOnly: boolean
  /** The caller's own IP address, if it is known. */
  address: string | null
  fleet: boolean
  /** Why overrides, range bans and the maintenance switch cannot be used, or null if they can. */
  controlsUnavailable: string | null
  /** Whole sentences: that stored controls are damaged, or that this server cannot read them. */
  controlsProblems: string[]
  limits: LimitFacts[]
  maintenance: Maintenance
}

export interface LimitFacts {
  name: string
  /** Each part of its key, as a policy writes it: `ip`, `user.org`, `header:x-api-key`, or `function`. */
  by: string[]
  shadow: boolean
  /** Whether it counts a calendar period or keeps a history, so that a reset asks first. */
  quota: boolean
  tiered: boolean
  /** Such as `1 minute`, `month` or `at once`. */
  windows: string[]
}

/** `GET /api/maintenance` */
export interface Maintenance {
  /** The switch. */
  on: boolean
  /** Whether the policy's own `maintenance` closes the site, whatever the switch says. */
  byPolicy: boolean
  /** The names of the rules whose own `maintenance` is on, if there are any. */
  closedRules?: string[]
  endsAt: number | null
  remainingMs: number | null
  message?: string
  except?: string[]
  reason?: string
  actor?: string
}

export interface BanRow {
  key: string
  /** Null for a ban on every route. */
  limit: string | null
  remainingMs: number | null
  endsAt: number | null
  /** A limit's ban that covers every route. */
  scope?: 'site'
  range?: true
  reason?: string
  actor?: string
}

export interface PageQuery {
  /** How many rows to skip. Default 0. */
  offset?: number | undefined
  /** At most 1,000. Default 100, and 1,000 for bans. */
  count?: number | undefined
}

/** `GET /api/bans?search=&offset=&count=`. A search finds a part of a key, an address in any spelling, and the ranges around it. */
export interface BanQuery extends PageQuery {
  search?: string | undefined
}

export interface BanList {
  total: number
  /** The longest first. */
  bans: BanRow[]
}

export interface OverrideRow {
  /** `*` is every key. */
  key: string
  limit: string
  /** Of the limit's longest window. Null if it sets only the mode. */
  size: Size
  /** Where it gives each window a size. */
  sizes?: Size[]
  mode?: 'enforce' | 'shadow'
  remainingMs: number | null
  endsAt: number | null
  reason?: string
  actor?: string
}

/** `GET /api/overrides?search=&limit=&offset=&count=`. A search finds a part of a key, a reason or an actor. */
export interface OverrideQuery extends PageQuery {
  search?: string | undefined
  limit?: string | undefined
}

export interface OverrideList {
  total: number
  overrides: OverrideRow[]
}

export interface AuditRow {
  time: number
  action: string
  key?: string
  limit?: string
  actor?: string
  reason?: string
  /** What was done, as a sentence without the actor and the reason. */
  summary: string
}

/** `GET /api/audit?key=&limit=&action=&actor=&search=&offset=&count=`. `actor` and `search` find a part of the text. */
export interface AuditQuery extends PageQuery {
  key?: string | undefined
  limit?: string | undefined
  action?: string | undefined
  actor?: string | undefined
  search?: string | undefined
}

export interface AuditList {
  total: number
  /** The newest first. */
  entries: AuditRow[]
}

/** `POST /api/inspect` */
export interface InspectQuery {
  /** An address, a range, a user, an organisation, an API key, or a key as any list prints it. */
  client: string
  /** The client's plan, for limits with `tiers`. */
  tier?: string | undefined
  /** Only this limit, which also says what kind of value `client` is. */
  limit?: string | undefined
}

export interface WindowUse {
  /** As in `LimitFacts`. */
  window: string
  used: number
  /** The size in force, with any override. Null if it is not known, and `LimitUse.notes` says why. */
  size: Size
  remaining: Size
  resetMs: number
  resetsAt: number
}

/** One key under one limit. To act on it, send `key` as an order's `client` and `limit` as its `limit`. */
export interface LimitUse {
  limit: string
  by: string[]
  key: string
  /** The mode in force, with any override. */
  shadow: boolean
  quota: boolean
  /** False if the store did not answer. `windows` and `history` are then empty. */
  answered: boolean
  windows: WindowUse[]
  /** The newest first. */
  history: { from: number; to: number; used: number; size: Size }[]
  override: OverrideRow | null
  /** The override for every key, where the key's own beats it. */
  shadowedOverrides: OverrideRow[]
  notes: string[]
}

export interface RefusalRow {
  time: number
  /** `would-refuse` comes from a limit in shadow mode. */
  type: 'refused' | 'would-refuse'
  reason: string
  status: number
  method: string
  path?: string | undefined
  limit?: string | undefined
  key?: string | undefined
  address?: string | undefined
  /** How many like it this row stands for. */
  count: number
}

export interface Inspection {
  time: number
  /** What was looked for, safe to show and to send back as `client`. Text that may be an API key is its digest here. */
  client: string
  kind: 'address' | 'range' | 'key'
  /** False if nothing is counted, banned, overridden, refused or audited for it. */
  known: boolean
  /** False if a store did not answer, so that something may be missing. */
  complete: boolean
  limits: LimitUse[]
  /** Its own, and those of the ranges around it. For a range, also those inside it. At most 1,000. */
  bans: BanRow[]
  /** Null where no traffic is recorded. */
  refusals: RefusalRow[] | null
  /** The newest 100. */
  audit: AuditRow[]
  /** For a range: its addresses that were seen lately, the busiest first. At most 100. */
  addresses: { address: string; requests: number }[]
  /** Whole sentences: that nothing is known, what was not searched, which store did not answer. */
  notes: string[]
}

interface OrderOptions {
  reason?: string | undefined
  /** Answers with the plan, and changes nothing. */
  dryRun?: boolean | undefined
  /** Confirms all that the plan asks about. */
  force?: boolean | undefined
}

/** `POST /api/bans`. A body with only `client`, `duration` and `limit` is asked about nothing but a range. */
export interface BanOrder extends OrderOptions {
  action: 'ban'
  client: string
  /** Or `forever`. */
  duration: Duration
  limit?: string | null | undefined
}

/** `POST /api/unban` */
export interface UnbanOrder extends OrderOptions {
  action: 'unban'
  client: string
  /** As in a `BanRow`: a name lifts that limit's ban, and null the ban on every route. Without it, all the client's bans go. */
  limit?: string | null | undefined
}

/** `POST /api/reset` */
export interface ResetOrder extends OrderOptions {
  action: 'reset'
  client: string
  /** Default: every limit that could see the client. */
  limit?: string | null | undefined
}

/** `POST /api/override` */
export interface OverrideOrder extends OrderOptions {
  action: 'override'
  /** `*` is every key. */
  client: string
  limit: string
  /** For the limit's longest window, or one for each window. */
  size?: number | 'unlimited' | readonly (number | 'unlimited')[] | undefined
  mode?: 'enforce' | 'shadow' | undefined
  /** Default: until it is cleared. */
  duration?: Duration | undefined
}

/** `POST /api/clear-override` */
export interface ClearOverrideOrder extends OrderOptions {
  action: 'clear-override'
  client: string
  limit: string
}

/** `POST /api/maintenance` */
export interface MaintenanceOrder extends OrderOptions {
  action: 'maintenance'
  on: boolean
  duration?: Duration | undefined
  message?: string | undefined
  /** Path patterns that stay open. */
  except?: string[] | undefined
}

export type Order = BanOrder | UnbanOrder | ResetOrder | OverrideOrder | ClearOverrideOrder | MaintenanceOrder

/** The body of an order's route, which names the action. `actor` counts only where the session is not `verified`. */
export type OrderBody<Kind extends Order> = Omit<Kind, 'action'> & { actor?: string | undefined }

export interface Confirmation {
  code: 'wide-range' | 'shortens-ban' | 'resets-quota' | 'every-key' | 'closes-site' | 'locks-out'
  message: string
}

/** Each text is a whole sentence. */
export interface Plan {
  action: Order['action']
  /** What will change. Empty if nothing will, and `notes` says why. */
  changes: string[]
  notes: string[]
  /** What needs `force`. */
  confirm: Confirmation[]
}

export interface Outcome {
  /** `nothing`: nothing matched, or it was so already. `partial`: some of it failed. */
  status: 'done' | 'nothing' | 'partial'
  /** What really changed. */
  changes: string[]
  /** Such as what still keeps the client out. */
  notes: string[]
  failures: string[]
}

/**
 * The answer to an order. It has no `outcome` after a dry run, or where the plan needs a confirmation that was not given.
 * The routes send the latter as a problem document with status 409, the code `CONFIRMATION_REQUIRED` and `plan`.
 * `POST /api/bans` adds `banned`.
 */
export interface OrderAnswer {
  plan: Plan
  outcome?: Outcome
}

/** Who gives an order. */
export interface Operator {
  actor?: string | undefined
  /** Their own IP address, so that a plan can warn of a ban on it. */
  address?: string | undefined
  /** The path of the dashboard that they use, if it is mounted behind the gate. */
  dashboardPath?: string | undefined
}
