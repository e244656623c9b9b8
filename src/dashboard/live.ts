import type { Activity, Range } from '../activity/activity.ts'
import type { EventGroup } from '../activity/event-log.ts'
import { type LimitCounts, type MetricsSnapshot, mergeSnapshots } from '../activity/snapshot.ts'
import type { ClientCounts } from '../activity/tally.ts'
import type { Engine } from '../core/engine.ts'
import { figure } from '../page/words.ts'
import type { LiveAdditions } from './fleet-types.ts'
import { allowanceOf, termsOf } from './limit-words.ts'

export interface LiveLimit extends LimitCounts {
  name: string
  /** In words: `100 per minute by ip`. */
  allowance: string
  /** In words too: `counts only status 404`. */
  terms: string[]
  shadow: boolean
  /** The keys that a shadow limit would have refused most. */
  wouldRefuseMost: { key: string; count: number }[]
}

export interface HealthRow {
  kind: 'store' | 'upstream' | 'analytics' | 'alerts'
  name: string
  up: boolean
  note: string
}

/** The answer of `/api/live`. Counts are those of the range that was asked for. */
export interface Live extends LiveAdditions {
  now: number
  /** When counting began. */
  since: number
  timeline: { start: number; stepMs: number; allowed: number[]; refused: number[]; answered: number[] }
  requests: number
  allowed: number
  refused: Record<string, number>
  bans: number
  limits: LiveLimit[]
  busiest: ClientCounts[]
  mostRefused: ClientCounts[]
  health: HealthRow[]
  events: EventGroup[]
}

export type UpstreamState = { readonly url: string; readonly health: string }

const LISTED = 10
const UNUSED: LimitCounts = { allowed: 0, refused: 0, wouldRefuse: 0, bans: 0, usage: [], usageSum: 0 }

const sum = (counts: Record<string, number>): number => Object.values(counts).reduce((a, b) => a + b, 0)
const allowedOf = ({ requests, refused, answered }: MetricsSnapshot): number =>
  Math.max(0, requests - sum(refused) - sum(answered))

function top(clients: ClientCounts[], by: 'requests' | 'refused'): ClientCounts[] {
  return clients
    .filter((each) => each[by] > 0)
    .sort((a, b) => b[by] - a[by])
    .slice(0, LISTED)
}

function limitsOf(engine: Engine, counts: MetricsSnapshot, shadowed: ClientCounts[]): LiveLimit[] {
  const counted = new Map(Object.entries(counts.limits))
  return Array.from(engine.policy.limits.byName.values(), (limit) => {
    const { name, shadow } = limit
    const own = shadow ? shadowed.filter(({ client }) => client.startsWith(`${name}\n`)) : []
    return {
      ...(counted.get(name) ?? UNUSED),
      name,
      shadow,
      allowance: allowanceOf(limit),
      terms: termsOf(limit),
      wouldRefuseMost: top(own, 'refused').map(({ client, refused }) => ({
        key: client.slice(name.length + 1),
        count: refused,
      })),
    }
  })
}

function healthOf(
  engine: Engine,
  { totals, histories }: Activity,
  upstreams: readonly UpstreamState[],
): HealthRow[] {
  const lately = mergeSnapshots(histories['2m'].until(Date.now()).steps)
  const { analytics, alerts } = totals
  const outages = (count = 0): string => (count > 0 ? `outages noticed: ${figure(count)}` : 'no outages')
  const rows: HealthRow[] = Object.entries(totals.stores).map(([name, health]) => ({
    kind: 'store',
    name,
    up: health.down === 0,
    note: outages(health.outages),
  }))
  // A store gives its name with its first outage.
  const shared = engine.stores.all.filter((store) => store.shared).length
  if (shared > rows.length) rows.push({ kind: 'store', name: 'Shared store', up: true, note: outages() })
  if (shared === 0) rows.push({ kind: 'store', name: 'Memory', up: true, note: 'counts stay on this server' })
  for (const { url, health } of upstreams) {
    rows.push({
      kind: 'upstream',
      name: url,
      up: health === 'up',
      note: outages(totals.upstreams[url]?.outages),
    })
  }
  if (analytics) {
    const { recorded, queued, dropped } = analytics
    const note = `${figure(recorded)} recorded, ${figure(queued)} waiting, ${figure(dropped)} dropped`
    rows.push({ kind: 'analytics', name: 'Page views', up: !lately.analytics?.failures, note })
  }
  if (alerts) {
    const note = `${figure(alerts.sent)} sent, ${figure(alerts.failed + alerts.dropped)} lost`
    rows.push({ kind: 'alerts', name: 'Webhook', up: !lately.alerts?.failed, note })
  }
  return rows
}

export function liveOf(
  engine: Engine,
  activity: Activity,
  range: Range,
  upstreams: readonly UpstreamState[],
): Live {
  const now = Date.now()
  const { start, stepMs, steps, clients, shadowed } = activity.histories[range].until(now)
  const counts = mergeSnapshots(steps)
  return {
    now,
    since: activity.since,
    scope: upstreams.length > 0 ? 'proxy' : 'process',
    fleet: null,
    answered: counts.answered,
    timeline: {
      start,
      stepMs,
      allowed: steps.map(allowedOf),
      refused: steps.map(({ refused }) => sum(refused)),
      answered: steps.map(({ answered }) => sum(answered)),
    },
    requests: counts.requests,
    allowed: allowedOf(counts),
    refused: Object.fromEntries(Object.entries(counts.refused).filter(([, count]) => count > 0)),
    bans: counts.bans,
    limits: limitsOf(engine, counts, shadowed),
    busiest: top(clients, 'requests'),
    mostRefused: top(clients, 'refused'),
    health: healthOf(engine, activity, upstreams),
    events: activity.events.groups,
  }
}
