import { addCount, type Counts, countsOf, increaseOf } from './counts.ts'
import { type EventGroup, EventLog } from './event-log.ts'
import { History } from './history.ts'
import { byRange, RANGES, type Range, STEPS, startOf } from './ranges.ts'
import type { Report } from './recorder.ts'
import { type HealthCounts, type MetricsSnapshot, mergeSnapshots } from './snapshot.ts'
import type { TopsData } from './tops/tops.ts'

/** What a report adds. */
export interface Increase {
  readonly time: number
  readonly counts: Counts
  readonly tops: TopsData | undefined
  readonly events: readonly EventGroup[]
}

/** A process that has ended keeps its counts, but no longer sees an outage or holds a queue. */
function ended(totals: MetricsSnapshot): MetricsSnapshot {
  const past = (table: Record<string, HealthCounts>): Record<string, HealthCounts> =>
    Object.fromEntries(Object.entries(table).map(([name, health]) => [name, { ...health, down: 0 }]))
  const { lists, ...rest } = totals
  const { stores, upstreams, analytics } = rest
  const outages = Object.entries(lists ?? {}).map(([name, list]) => [
    name,
    { ...list, down: 0, loaded: 0, ranges: 0 },
  ])
  return {
    ...rest,
    stores: past(stores),
    upstreams: past(upstreams),
    ...(lists && { lists: Object.fromEntries(outages) }),
    ...(analytics && { analytics: { ...analytics, queued: 0 } }),
  }
}

/** What one server remembers, from the reports of its one process or of several. */
export class Activity {
  readonly since: number = Date.now()
  readonly events: EventLog = new EventLog()
  readonly histories: Readonly<Record<Range, History>> = byRange(
    (range) => new History(STEPS[range].stepMs, STEPS[range].stepMs),
  )
  /** Takes the place of the histories and the event log while a fleet keeps them. */
  outlet: ((increase: Increase) => void) | undefined
  readonly #running = new Map<unknown, { totals: MetricsSnapshot; counts: Counts }>()
  #ended = mergeSnapshots([])

  /** `source` is anything that stands for the reporting process. */
  accept(source: unknown, { time, totals, repeats, tops, events }: Report): void {
    const all = countsOf(totals)
    const counts = increaseOf(all, this.#running.get(source)?.counts)
    this.#running.set(source, { totals, counts: all })
    if (repeats) addCount(counts, 'requests', -repeats)
    if (this.outlet) return this.outlet({ time, counts, tops, events })
    for (const range of RANGES) {
      const history = this.histories[range]
      history.addCounts(time, counts)
      if (tops) history.addTops(time, tops)
      history.forgetBefore(startOf(range, time))
    }
    for (const group of events) this.events.add(group)
  }

  retire(source: unknown): void {
    const totals = this.#running.get(source)?.totals
    if (totals) this.#ended = mergeSnapshots([this.#ended, ended(totals)])
    this.#running.delete(source)
  }

  get totals(): MetricsSnapshot {
    return mergeSnapshots([this.#ended, ...Array.from(this.#running.values(), ({ totals }) => totals)])
  }
}
