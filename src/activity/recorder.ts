import type { RequestContext } from '../core/context.ts'
import type { Engine } from '../core/engine.ts'
import type { GateEvent } from '../core/events.ts'
import type { Watcher } from '../core/reporter.ts'
import { type Attached, type Counting, startCounting } from './counting.ts'
import { EventBatch, type EventGroup } from './event-log.ts'
import type { MetricsSnapshot } from './snapshot.ts'
import { Sightings } from './tops/sightings.ts'
import type { TopsData, TopsSize } from './tops/tops.ts'

declare module '../core/context.ts' {
  interface RequestState {
    /** A copy of the gate in another runtime has let the request through, and counted it. */
    countedElsewhere?: boolean
  }
}

export const REPORT_MS = 1000
export const REPORTED: TopsSize = { rows: 200, agents: 100, agentRows: 10 }

// What has been counted of a request that may be checked again.
const REQUEST = 1
const REFUSAL = 2
const USER = 4

const thisSecond = (): number => Math.floor(Date.now() / REPORT_MS)

/** What one process saw within one second, as plain data. */
export interface Report {
  readonly time: number
  /** Since the process started. */
  readonly totals: MetricsSnapshot
  /** How many of this second's requests the fleet has counted already, in another runtime. */
  readonly repeats?: number
  readonly tops?: TopsData | undefined
  readonly events: readonly EventGroup[]
}

/** Watches one gate. It needs no timer: the first request of each second hands in the report on the one before. */
export class Recorder {
  readonly watcher: Watcher
  /** Set while the reports go to a fleet, and told that there is something new to report. */
  onNews: ((platform: unknown) => void) | undefined
  readonly #handIn: (report: Report) => void
  readonly #counting: Counting
  readonly #stop: () => void
  readonly #seen = Symbol('headgate.seen')
  readonly #sightings = new Sightings()
  #second = thisSecond()
  #events = new EventBatch()
  #repeats = 0
  #hasSightings = false
  #isQuiet = true

  constructor(engine: Engine, attached: Attached, handIn: (report: Report) => void) {
    this.#handIn = handIn
    this.watcher = { decided: this.#noteRequest, event: this.#noteEvent, settled: () => this.#wake() }
    // Ahead of the counters, so that a second is closed before they count the next one's request.
    this.#stop = engine.reporter.watch(this.watcher)
    this.#counting = startCounting(engine, attached)
  }

  /** Hands in what there is so far. */
  report(): void {
    const report = {
      time: this.#second * REPORT_MS,
      totals: this.#counting.snapshot(),
      repeats: this.#repeats,
      tops: this.#hasSightings ? this.#sightings.take().data(REPORTED) : undefined,
      events: this.#events.groups,
    }
    this.#events = new EventBatch()
    this.#repeats = 0
    this.#hasSightings = false
    this.#isQuiet = true
    this.#second = thisSecond()
    this.#handIn(report)
  }

  /** Hands in the report on a second that has ended, if anything happened in it. */
  keepTime(): void {
    const second = thisSecond()
    if (second !== this.#second && !this.#isQuiet) this.report()
    this.#second = second
  }

  close(): void {
    this.#stop()
    this.#counting.close()
  }

  #wake(): void {
    this.keepTime()
    this.#isQuiet = false
  }

  readonly #noteRequest = (context: RequestContext): void => {
    this.onNews?.(context.view.platform)
    this.#wake()
    const { state, earlyResponse, user } = context
    const marks = state as unknown as Record<symbol, number | undefined>
    let before = marks[this.#seen] ?? 0
    if (before === 0 && state.countedElsewhere && this.onNews) {
      before = REQUEST | USER
      this.#repeats++
    }
    const now = REQUEST | (earlyResponse && !earlyResponse.routine ? REFUSAL : 0) | (user ? USER : 0)
    marks[this.#seen] = before | now
    const news = now & ~before
    if (news === 0) return
    this.#hasSightings = true
    const refused = news & REFUSAL ? 1 : 0
    if (news !== USER) this.#sightings.add(context, news & REQUEST, refused)
    if (user) this.#sightings.addUser(String(user.id), news & USER ? 1 : 0, refused)
  }

  readonly #noteEvent = (event: GateEvent): void => {
    this.#wake()
    this.#events.add(event)
    // A threshold fires once and a webhook waits for it, so it is neither merged nor left in a process that may die.
    if (event.type === 'threshold') {
      this.report()
      // The counters have yet to hear of it.
      this.#isQuiet = false
    } else if (event.type === 'would-refuse' && event.reason !== 'bot') {
      this.#hasSightings = true
      this.#sightings.addShadowed(event.limit, event.key)
    }
  }
}
