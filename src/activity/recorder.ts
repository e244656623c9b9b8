import type { RequestContext } from '../core/context.ts'
import type { Engine } from '../core/engine.ts'
import type { GateEvent } from '../core/events.ts'
import { type Attached, type Counting, startCounting } from './counting.ts'
import { EventBatch, type EventGroup } from './event-log.ts'
import type { MetricsSnapshot } from './snapshot.ts'
import { type ClientCounts, Tally } from './tally.ts'

export const REPORT_MS = 1000
const TALLIED_CLIENTS = 1000
const REPORTED_CLIENTS = 200

const thisSecond = (): number => Math.floor(Date.now() / REPORT_MS)

/** What one process saw within one second, as plain data. */
export interface Report {
  readonly time: number
  /** Since the process started. */
  readonly totals: MetricsSnapshot
  readonly clients: readonly ClientCounts[]
  /** Would-be refusals, with the limit's name and a line break before each client. */
  readonly shadowed: readonly ClientCounts[]
  readonly events: readonly EventGroup[]
}

/** Watches one gate. It needs no timer: the first request of each second hands in the report on the one before. */
export class Recorder {
  readonly #handIn: (report: Report) => void
  readonly #metrics: Counting
  readonly #stop: () => void
  readonly #seen = Symbol('headgate.seen')
  #second = thisSecond()
  #clients = new Tally(TALLIED_CLIENTS)
  #shadowed = new Tally(TALLIED_CLIENTS)
  #events = new EventBatch()

  constructor(engine: Engine, sources: Attached, handIn: (report: Report) => void) {
    this.#handIn = handIn
    // Ahead of the metrics, so that a second is closed before they count the next one's request.
    this.#stop = engine.reporter.watch({ decided: this.#noteRequest, event: this.#noteEvent })
    this.#metrics = startCounting(engine, sources)
  }

  /** Hands in what there is so far. */
  report(): void {
    const report = {
      time: this.#second * REPORT_MS,
      totals: this.#metrics.snapshot(),
      clients: this.#clients.heaviest(REPORTED_CLIENTS),
      shadowed: this.#shadowed.heaviest(REPORTED_CLIENTS),
      events: this.#events.groups,
    }
    this.#clients = new Tally(TALLIED_CLIENTS)
    this.#shadowed = new Tally(TALLIED_CLIENTS)
    this.#events = new EventBatch()
    this.#second = thisSecond()
    this.#handIn(report)
  }

  close(): void {
    this.#stop()
    this.#metrics.close()
  }

  #keepTime(): void {
    if (thisSecond() !== this.#second) this.report()
  }

  readonly #noteRequest = ({ state, client }: RequestContext): void => {
    this.#keepTime()
    const marks = state as unknown as Record<symbol, boolean>
    if (marks[this.#seen] || client === undefined) return
    marks[this.#seen] = true
    this.#clients.add(client, 1, 0)
  }

  readonly #noteEvent = (event: GateEvent): void => {
    this.#keepTime()
    this.#events.add(event)
    // A threshold fires once and a webhook waits for it, so it is neither merged nor left in a process that may die.
    if (event.type === 'threshold') this.report()
    else if (event.type === 'refused' && event.client !== undefined) this.#clients.add(event.client, 0, 1)
    else if (event.type === 'would-refuse') this.#shadowed.add(`${event.limit}\n${event.key}`, 0, 1)
  }
}
