import { EventLog } from '../event-log.ts'
import { History } from '../history.ts'
import { STEPS } from '../ranges.ts'
import type { Traffic } from './format.ts'

/** Traffic on its way to the three ranges of an archive. */
export class Parcel {
  readonly history: History
  readonly events: EventLog = new EventLog()

  constructor(topsMs: number = STEPS['2m'].sharedTopsMs) {
    this.history = new History(STEPS['2m'].stepMs, topsMs)
  }

  get isEmpty(): boolean {
    return this.history.isEmpty && this.events.isEmpty
  }

  addAll({ history, events }: Traffic): this {
    this.history.addAll(history)
    this.events.addAll(events)
    return this
  }
}

/** The same traffic by a clock that is `offsetMs` ahead, and shows `now`. */
export function shifted({ history, events }: Traffic, offsetMs: number, now: number): Traffic {
  const shift = (time: number): number => Math.min(now, time + offsetMs)
  return {
    history: {
      names: history.names,
      counts: history.counts.map(([time, ...counts]) => [shift(time), ...counts]),
      tops: history.tops.map(([time, tops]) => [shift(time), tops]),
    },
    events: events.map((group) => ({ ...group, time: shift(group.time) })),
  }
}
