/** The upper bounds by which requests are sorted for the share of their allowance that was used. */
export const USAGE_BUCKETS: readonly number[] = Object.freeze([0.25, 0.5, 0.75, 0.9, 1])

export interface LimitCounts {
  allowed: number
  refused: number
  wouldRefuse: number
  bans: number
  /** A count for each of `USAGE_BUCKETS`, not cumulative. */
  usage: number[]
  usageSum: number
  /** The sum of the true costs that were reported. */
  settledUnits?: number
  /** Requests whose estimate stands, by cause. */
  unsettled?: Record<string, number>
  /** The sum of those estimates. */
  unsettledUnits?: number
  /** `threshold` events, by share. */
  thresholds?: Record<string, number>
  /** Those of `refused` that got the challenge page. */
  challenged?: number
  /** Those of `allowed` that drew on a pass. */
  passes?: number
  /** Those of `allowed` that a growing delay held, or in shadow mode would have. */
  delayed?: number
  wouldDelay?: number
  /** The sum of the holds of `delayed`. */
  delayMs?: number
}

export interface HealthCounts {
  /** How many processes see it down now. */
  down: number
  outages: number
}

export interface ListCounts extends HealthCounts {
  /** How many processes hold a copy. */
  loaded: number
  /** The ranges in all those copies. */
  ranges: number
}

export interface BotCounts {
  requests: number
  refused: number
  /** By a `bots` in shadow mode. */
  wouldRefuse: number
}

export interface AnalyticsStats {
  recorded: number
  queued: number
  dropped: number
  /** Writes that failed, and were or will be tried again. */
  failures: number
}

export interface AlertStats {
  sent: number
  failed: number
  dropped: number
}

/** Totals since start, as plain JSON in which every number adds up across processes. */
export interface MetricsSnapshot {
  requests: number
  /** By reason. */
  refused: Record<string, number>
  /** Redirects and preflights, which the gate answers itself without refusing anyone. */
  answered: Record<string, number>
  limits: Record<string, LimitCounts>
  bans: number
  unbans: number
  errors: number
  security: Record<string, number>
  stores: Record<string, HealthCounts>
  upstreams: Record<string, HealthCounts>
  /** Overrides, resets and turns of the maintenance switch, by their event's type. */
  changes?: Record<string, number>
  /** By class, name and verification, such as `search googlebot impostor`. */
  bots?: Record<string, BotCounts>
  /** Files and URLs of ranges. */
  lists?: Record<string, ListCounts>
  analytics?: AnalyticsStats
  alerts?: AlertStats
  /** In the proxy only, by where they were to go. */
  droppedLogLines?: Record<string, number>
}

function add(one: unknown, other: unknown): unknown {
  if (typeof other === 'number') return ((one as number | undefined) ?? 0) + other
  if (Array.isArray(other)) return other.map((each, index) => add((one as unknown[])?.[index], each))
  // A Map, since a limit may be named "constructor".
  const sum = new Map(Object.entries(one ?? {}))
  for (const [name, value] of Object.entries(other ?? {})) sum.set(name, add(sum.get(name), value))
  return Object.fromEntries(sum)
}

/** Adds up the snapshots of several processes. */
export function mergeSnapshots(snapshots: readonly MetricsSnapshot[]): MetricsSnapshot {
  const counts = { requests: 0, bans: 0, unbans: 0, errors: 0 }
  const empty = { ...counts, refused: {}, answered: {}, limits: {}, security: {}, stores: {}, upstreams: {} }
  return snapshots.reduce<unknown>(add, empty) as MetricsSnapshot
}
