import { EventLog } from './event-log.ts'
import { History } from './history.ts'
import type { Report } from './recorder.ts'
import { type HealthCounts, type MetricsSnapshot, mergeSnapshots } from './snapshot.ts'

export const RANGES = ['2m', '1h', '24h'] as const
export type Range = (typeof RANGES)[number]

const negated = (totals: MetricsSnapshot): MetricsSnapshot =>
  JSON.parse(JSON.stringify(totals), (_, value) => (typeof value === 'number' ? -value : value))

/** A process that has ended keeps its counts, but no longer sees an outage or holds a queue. */
function ended(totals: MetricsSnapshot): MetricsSnapshot {
  const past = (table: Record<string, HealthCounts>): Record<string, HealthCounts> =>
    Object.fromEntries(Object.entries(table).map(([name, health]) => [name, { ...health, down: 0 }]))
  const { stores, upstreams, analytics } = totals
  return {
    ...totals,
    stores: past(stores),
    upstreams: past(upstreams),
    ...(analytics && { analytics: { ...analytics, queued: 0 } }),
  }
}

/** What the dashboard remembers, from the reports of one process or of several. */
export class Activity {
  readonly since: number = Date.now()
  readonly events: EventLog = new EventLog()
  readonly histories: Readonly<Record<Range, History>> = {
    '2m': new History(2000, 60),
    '1h': new History(60_000, 60),
    '24h': new History(1_800_000, 48),
  }
  readonly #running = new Map<unknown, MetricsSnapshot>()
  #ended = mergeSnapshots([])

  /** `source` is anything that stands for the reporting process. */
  accept(source: unknown, report: Report): void {
    const before = this.#running.get(source)
    const increase = before ? mergeSnapshots([report.totals, negated(before)]) : report.totals
    this.#running.set(source, report.totals)
    for (const history of Object.values(this.histories)) history.add(report, increase)
    for (const group of report.events) this.events.add(group)
  }

  retire(source: unknown): void {
    const totals = this.#running.get(source)
    if (totals) this.#ended = mergeSnapshots([this.#ended, ended(totals)])
    this.#running.delete(source)
  }

  get totals(): MetricsSnapshot {
    return mergeSnapshots([this.#ended, ...this.#running.values()])
  }
}
