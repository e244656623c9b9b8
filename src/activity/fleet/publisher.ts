import { keepAlive } from '../../core/lifecycle/wait-until.ts'
import { newRevision } from '../../limits/documents.ts'
import type { Increase } from '../activity.ts'
import { SERVER } from '../counts.ts'
import { STEPS } from '../ranges.ts'
import type { Recording } from '../record.ts'
import { REPORTED } from '../recorder.ts'
import type { Trouble } from './archive-writer.ts'
import { describe, nameOf, type Server } from './facts.ts'
import type { Batch, ServerFacts, Traffic } from './format.ts'
import { Parcel, shifted } from './parcel.ts'
import { SlotWriter } from './slot-writer.ts'
import { StoreTime } from './store-time.ts'

const PACE_MS = 2000
/** Servers that share a slot slow down, so that it is written about twice a second at most. */
const PACE_A_SHARER_MS = 500
const HEARTBEAT_MS = 10_000
const TRIES = 8
const RETRY_MS = 25
/** A serverless host may drop a request's work without settling it. */
const STUCK_MS = 15_000
const CLOSE_MS = 3000
/** More than are written while a dashboard keeps what it has read. */
const REMEMBERED_BATCHES = 4

const WARNINGS: Record<Trouble, [code: string, message: string]> = {
  damaged: [
    'SUMMARY_DAMAGED',
    "A summary of the fleet's traffic in the store was damaged, and has been replaced. Its figures are lost.",
  ],
  'too-large': [
    'SUMMARY_TOO_LARGE',
    "So many limits are in use that some of their counts are left out of the fleet's view. /metrics has them all.",
  ],
}

/** Its timer keeps no process alive, unless `holdsProcess`. */
function pause(ms: number, holdsProcess = false): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms)
    if (!holdsProcess) timer.unref?.()
  })
}

const newParcel = (): Parcel => new Parcel(STEPS['2m'].stepMs)

/** Takes one server's traffic to the store: every few seconds while there is any, and else a heartbeat. */
export class Publisher {
  readonly id: string = newRevision().slice(0, 12)
  /** The copies of the gate in this process. The last speaks for all. */
  readonly servers: Server[]
  readonly #recording: Recording
  readonly #writer: SlotWriter
  readonly #time = new StoreTime()
  readonly #startedAt = Date.now()
  /** By this server's clock. */
  #pending = newParcel()
  /** The latest, oldest first. Only the last can be one that the store does not have. */
  #batches: readonly Batch[] = []
  #confirmed = 0
  #triedAt = -Infinity
  #work: Promise<void> | undefined
  /** Whether a summary is on its way that will hold the requests of this moment. */
  #isPlanned = false
  #hasFailed = false
  #isClosed = false

  constructor(recording: Recording, server: Server) {
    this.servers = [server]
    this.#recording = recording
    this.#writer = new SlotWriter(nameOf(server), (trouble) =>
      this.#server.engine.reporter.warn(...WARNINGS[trouble]),
    )
  }

  get #server(): Server {
    return this.servers[this.servers.length - 1]
  }

  get #paceMs(): number {
    return Math.max(PACE_MS, this.#writer.sharers * PACE_A_SHARER_MS)
  }

  get #heartbeatMs(): number {
    return Math.max(HEARTBEAT_MS, 2 * this.#paceMs)
  }

  /** A clock that was set back must not stop the summaries. */
  get #sinceTriedMs(): number {
    return Math.abs(Date.now() - this.#triedAt)
  }

  add({ time, counts, tops, events }: Increase): void {
    const { history, events: log } = this.#pending
    const requests = counts.get('requests')
    if (requests) counts.set(SERVER + this.id, requests)
    history.addCounts(time, counts)
    if (tops) history.addTops(time, tops)
    history.coarsen(time)
    for (const group of events) log.add(group)
  }

  /** Called for each request. The first after a summary plans the next, and asks a serverless host to wait for it. */
  plan(platform: unknown): void {
    if (this.#isPlanned) return
    this.#isPlanned = true
    keepAlive(platform, this.#publishWhenDue())
  }

  /** Call it about once a second. It sends the heartbeat, and what no request has planned for. */
  tick(): void {
    this.#recording.recorder.keepTime()
    const hasNews = !this.#pending.isEmpty || this.#unconfirmed !== undefined
    const waitMs = this.#work ? STUCK_MS : hasNews ? this.#paceMs : this.#heartbeatMs
    if (this.#sinceTriedMs >= waitMs && !this.#isClosed) keepAlive(undefined, this.#publish())
  }

  /** Publishes what is left, and that the server has stopped. It gives up on a store that does not answer. */
  async close(): Promise<void> {
    this.#isClosed = true
    let timer: ReturnType<typeof setTimeout> | undefined
    const overdue = new Promise((resolve) => {
      timer = setTimeout(resolve, CLOSE_MS)
    })
    await Promise.race([Promise.resolve(this.#work).then(() => this.#publish()), overdue])
    clearTimeout(timer)
  }

  /** What a dashboard in this process adds to an earlier reading of the store, whose clock is `offsetMs` ahead. */
  latest(offsetMs: number): { facts: ServerFacts; batches: readonly Batch[]; pending: Traffic } {
    return {
      facts: this.#facts(offsetMs, false),
      batches: this.#batches,
      pending: this.#pendingTraffic(offsetMs),
    }
  }

  get #unconfirmed(): Batch | undefined {
    return this.#batches.find(({ number }) => number > this.#confirmed)
  }

  #pendingTraffic(offsetMs: number): Traffic {
    const { history, events } = this.#pending
    return shifted(
      { history: history.data(REPORTED), events: events.groups },
      offsetMs,
      Date.now() + offsetMs,
    )
  }

  #facts(offsetMs: number, stopped: boolean, batch = 0): ServerFacts {
    const heardAt = Date.now() + offsetMs
    return {
      id: this.id,
      batch,
      heardAt,
      dueAt: heardAt + 3 * this.#heartbeatMs,
      stopped,
      startedAt: this.#startedAt + offsetMs,
      ...describe(this.#server, this.#recording.activity.totals),
    }
  }

  async #publishWhenDue(): Promise<void> {
    const made = this.#batches.at(-1)
    // A heartbeat need not hold back the traffic that follows it.
    const wasIdle = !this.#hasFailed && !made?.history.counts.length
    await pause(wasIdle ? 0 : Math.max(0, this.#paceMs - this.#sinceTriedMs))
    // A tick may have been first.
    if (this.#work && this.#sinceTriedMs < STUCK_MS) await this.#work
    if (this.#batches.at(-1) === made && !this.#isClosed) await this.#publish()
  }

  /** It never rejects. What the store did not take waits for the next time. */
  #publish(): Promise<void> {
    this.#triedAt = Date.now()
    this.#hasFailed = false
    const work: Promise<void> = this.#send()
      .catch(() => {
        this.#hasFailed = true
        this.#isPlanned = false
      })
      .then(() => {
        if (this.#work === work) this.#work = undefined
      })
    this.#work = work
    return work
  }

  async #send(): Promise<void> {
    await this.#time.check(this.#server.documents)
    const earlier = this.#unconfirmed
    if (earlier) await this.#deliver(earlier, false)
    this.#recording.recorder.report()
    const traffic = this.#pendingTraffic(this.#time.offsetMs)
    const batch = { ...traffic, server: this.id, number: this.#confirmed + 1, madeAt: this.#time.now }
    // Work that was taken for stuck may go on after all.
    if (this.#unconfirmed) return
    this.#pending = newParcel()
    this.#isPlanned = false
    this.#batches = [...this.#batches, batch].slice(-REMEMBERED_BATCHES)
    await this.#deliver(batch, this.#isClosed)
  }

  async #deliver(batch: Batch, isLast: boolean): Promise<void> {
    for (let tried = 0; tried < TRIES; tried++) {
      if (tried > 1) await pause(Math.random() * RETRY_MS * tried ** 2, true)
      const facts = this.#facts(this.#time.offsetMs, isLast, batch.number)
      if (!(await this.#writer.add(this.#server.documents, batch, facts))) continue
      this.#confirmed = Math.max(this.#confirmed, batch.number)
      return
    }
    throw new Error('Other servers kept writing first.')
  }
}
