import { Counters } from '../activity/counters.ts'
import { addToLimits, type Counts, reasonsOf } from '../activity/counts.ts'
import { type EventGroup, EventLog } from '../activity/event-log.ts'
import type { Range } from '../activity/ranges.ts'
import type { LimitCounts } from '../activity/snapshot.ts'
import type { Counted } from '../activity/tops/tally.ts'
import type { Engine } from '../core/engine.ts'
import type { LiveAdditions } from './fleet-types.ts'
import { allowanceOf, termsOf } from './limit-words.ts'
import { type BotRow, botRowsOf } from './view/bots.ts'
import { type HealthRow, healthOf, type UpstreamState } from './view/health.ts'
import { heaviest, type Measure } from './view/heaviest.ts'
import type { View } from './view/view.ts'

export type { HealthRow, UpstreamState }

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

export interface ClientCounts {
  client: string
  requests: number
  refused: number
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
  /** Empty unless the policy tells bots apart. */
  bots: BotRow[]
  health: HealthRow[]
  events: EventGroup[]
}

const LISTED = 10

const totalOf = (counts: Counts, kind: 'refused' | 'answered'): number =>
  Object.values(reasonsOf(counts, kind)).reduce((a, b) => a + b, 0)
const allowedOf = (counts: Counts): number =>
  Math.max(0, (counts.get('requests') ?? 0) - totalOf(counts, 'refused') - totalOf(counts, 'answered'))

function limitsOf(engine: Engine, counts: Counts, shadowed: readonly Counted[]): LiveLimit[] {
  const limits = [...engine.policy.limits.byName.values()]
  const counted = new Map(
    limits.map((limit) => {
      const blank = new Counters()
      blank.declare(limit)
      return [limit.name, blank.limit(limit.name)]
    }),
  )
  addToLimits(counts, counted)
  return limits.map((limit) => {
    const { name, shadow } = limit
    // An override may put one key of any limit in shadow mode.
    const own = shadowed.filter((each) => each.name.startsWith(`${name}\n`))
    return {
      ...(counted.get(name) as LimitCounts),
      name,
      shadow,
      allowance: allowanceOf(limit),
      terms: termsOf(limit),
      wouldRefuseMost: heaviest(own, 'refused', LISTED).map((each) => ({
        key: each.name.slice(name.length + 1),
        count: each.refused,
      })),
    }
  })
}

export function liveOf(engine: Engine, view: View, range: Range, upstreams: readonly UpstreamState[]): Live {
  const period = view.period(range)
  const { start, stepMs, steps, counts } = period
  const tops = period.tops()
  const clients = (by: Measure): ClientCounts[] =>
    heaviest(tops.clients.all, by, LISTED).map(({ name, requests, refused }) => ({
      client: name,
      requests,
      refused,
    }))
  return {
    now: view.now,
    since: view.since,
    scope: view.scope,
    fleet: view.fleet(period),
    timeline: {
      start,
      stepMs,
      allowed: steps.map(allowedOf),
      refused: steps.map((step) => totalOf(step, 'refused')),
      answered: steps.map((step) => totalOf(step, 'answered')),
    },
    requests: counts.get('requests') ?? 0,
    allowed: allowedOf(counts),
    refused: reasonsOf(counts, 'refused'),
    answered: reasonsOf(counts, 'answered'),
    bans: counts.get('bans') ?? 0,
    limits: limitsOf(engine, counts, tops.shadowed.all),
    busiest: clients('requests'),
    mostRefused: clients('refused'),
    bots: botRowsOf(counts),
    health: healthOf(engine, view, upstreams),
    events: view.events.length === 1 ? [...view.events[0]] : new EventLog().addAll(view.events.flat()).groups,
  }
}
