import type { Activity } from '../../activity/activity.ts'
import type { EventGroup } from '../../activity/event-log.ts'
import type { Health } from '../../activity/fleet/format.ts'
import { KEPT } from '../../activity/history.ts'
import { proxyParts, recordingOf } from '../../activity/host.ts'
import { Period } from '../../activity/period.ts'
import type { Range } from '../../activity/ranges.ts'
import type { Engine } from '../../core/engine.ts'
import type { FleetProblem, FleetState, Scope } from '../fleet-types.ts'
import { fleetView } from './fleet-view.ts'

/** The traffic that a gate can show at one moment: its own, or its fleet's. */
export interface View {
  readonly scope: Scope
  /** In a fleet, every time is by the store's clock. */
  readonly now: number
  /** When counting began. */
  readonly since: number
  /** Of each running server. */
  readonly health: readonly Health[]
  /** Each newest first. A fleet has many lists, and one event may be repeated in several. */
  readonly events: readonly (readonly EventGroup[])[]
  readonly problems: FleetProblem[]
  /** The store's error, where a gate has no traffic of its own to show in the fleet's place. */
  readonly failure?: Error | undefined
  period(range: Range): Period
  fleet(period: Period): FleetState | null
  /** How many servers had traffic in a period. */
  busyServers(period: Period): number
}

function ownView(engine: Engine, { since, totals, events, histories }: Activity): View {
  const now = Date.now()
  return {
    scope: proxyParts.has(engine) ? 'proxy' : 'process',
    now,
    since,
    health: [totals],
    events: [events.groups],
    problems: [],
    period: (range) => new Period(range, now, [histories[range].data(KEPT)], false),
    fleet: () => null,
    busyServers: ({ counts }) => Math.sign(counts.get('requests') ?? 0),
  }
}

/** `activity` must be up to date. */
export async function viewWith(engine: Engine, activity: Activity): Promise<View> {
  return engine.policy.fleet ? fleetView(engine) : ownView(engine, activity)
}

/** Nothing for a gate that has neither a fleet nor a dashboard. */
export async function viewOf(engine: Engine): Promise<View | undefined> {
  const recording = recordingOf(engine)
  if (!recording) return engine.policy.fleet && fleetView(engine)
  await proxyParts.get(engine)?.gather?.()
  recording.recorder.report()
  return viewWith(engine, recording.activity)
}
