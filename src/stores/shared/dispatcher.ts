import type { Awaitable } from '../../base/awaitable.ts'
import { HeadgateError } from '../../base/errors.ts'
import { isolatesRequests } from '../../base/runtime.ts'
import { type Warn, warnOnConsole } from '../../base/warn.ts'
import type { StoreAnswer, StoreRequest } from '../../limits/store.ts'
import type { Backend, Outcome } from './backend.ts'
import { CircuitBreaker } from './circuit-breaker.ts'
import { patiently } from './deadline.ts'
import { asError, explained, isStateFault, isStoreBusy, storeBusy, storeFailed, timedOut } from './errors.ts'
import { causeOf } from './interrupted.ts'
import { carriesUsage, isAmendment, isDecision, provesWrite } from './operations.ts'
import type { StoreSettings } from './options.ts'
import { probeLike } from './probe.ts'
import { Recovery } from './recovery.ts'
import { MAX_RETRIES, Retries } from './retries.ts'
import { type Batch, Flight, type FlightHost, ShardQueue, type Waiter } from './shard-queue.ts'
import { afterCaller, afterTurn } from './turn.ts'

const DEFAULT_TIMEOUT_MS = 250
const DEFAULT_MAX_BATCH = 256
/** Decisions that may wait for a place in flight. Other operations have as much room again. */
export const MAX_QUEUED = 100_000
export const LONGEST_QUEUE_MS = 30_000
const MAX_IDLE_SHARDS = 1000
const LEAST_TO_STAGGER = 40
/** After this many requests in a row that had the store to themselves, the next does not wait for company. */
const LONE_STREAK = 16

export interface Receiver {
  /** The refusal cache's version. */
  version(): number
  answered(request: StoreRequest, answer: StoreAnswer, sentAt: number, version: number): void
  /** Gives the answer to a request that the store did not answer, or throws where there is none. */
  failed(request: StoreRequest, error: Error, wasSent: boolean): StoreAnswer
  /** A request that the back end made of its own accord has failed, and it carries usage. */
  partFailed(request: StoreRequest, error: Error): void
}

/**
 * Takes requests to the back end in batches, of which few are in flight while the rest wait. Waiting here is no
 * outage: a batch's timeout starts when it leaves, and again whenever the server answers one ahead of it.
 */
export class Dispatcher implements FlightHost {
  readonly timeoutMs: number
  readonly maxBatch: number
  readonly breaker: CircuitBreaker
  readonly recovery: Recovery
  warn: Warn = warnOnConsole
  readonly #backend: Backend
  readonly #receiver: Receiver
  readonly #retries: Retries
  readonly #shards = new Map<number, ShardQueue>()
  /** Made once, since an error costs a stack trace and these may answer a flood. */
  readonly #busy: Error
  readonly #down: Error
  readonly #warned = new Set<string>()
  #queued = 0
  #inFlight = 0
  #loneStreak = 0

  constructor(backend: Backend, { timeoutMs, onEvent }: StoreSettings, receiver: Receiver) {
    const { label } = backend
    this.#backend = backend
    this.#receiver = receiver
    this.timeoutMs = timeoutMs ?? backend.timeoutMs ?? DEFAULT_TIMEOUT_MS
    this.maxBatch = backend.maxBatch ?? DEFAULT_MAX_BATCH
    this.#busy = storeBusy(`Too many calls are waiting for ${label}.`)
    this.#down = new HeadgateError('STORE_FAILED', `${label} is down.`)
    this.breaker = new CircuitBreaker(label, this.timeoutMs, onEvent)
    this.#retries = new Retries({
      isUp: (request) => this.isUp(request),
      send: (refund) => this.ask(refund),
      onWaiting: () => this.recovery.schedule(),
      onFull: () =>
        this.#warnOnce(
          'RETRIES_FULL',
          `${MAX_RETRIES} releases and refunds are waiting for ${label}. More are dropped, and their charges lapse with their windows.`,
        ),
    })
    this.recovery = new Recovery(this.breaker, this.#retries, (shard, probe) => this.#probe(shard, probe))
  }

  ask(request: StoreRequest): Awaitable<StoreAnswer[]> {
    const { operation } = request
    const decides = isDecision(operation)
    if (this.#queued >= (decides ? MAX_QUEUED : 2 * MAX_QUEUED)) return this.#unsent(request, this.#busy)
    const shard = this.#shard(this.#backend.shardOf?.(request) ?? 0)
    if (this.breaker.isDown && this.#holdsBack(shard.id, request)) return this.#unsent(request, this.#down)
    const batch = shard.waiting.at(-1)
    if (batch?.isOpen && batch.requests.length < this.maxBatch) {
      this.#loneStreak = 0
      this.#queued++
      batch.requests.push(request)
      return new Promise((resolve) => batch.waiters.push(resolve))
    }
    // What has no fallback is worth a try even while the breaker is open.
    if ((decides || isAmendment(operation) || operation === 'settle') && !this.breaker.admits(shard.id))
      return this.#unsent(request, this.#down)
    return new Promise((resolve) => this.#openBatch(shard, request, resolve))
  }

  /**
   * Sends a dry run if `take`, which it stands for, would be sent now. It travels alone, and its outcome moves no
   * breaker, so it neither begins an outage nor ends one.
   */
  async dryRun(request: StoreRequest, take: StoreRequest): Promise<Outcome> {
    if (this.#queued >= MAX_QUEUED) return this.#busy
    const id = this.#backend.shardOf?.(request) ?? 0
    if (this.#mustWait(id, take) || !this.breaker.wouldAdmit(id)) return this.#down
    return new Promise((resolve) => {
      const giveUp = (): void => resolve(timedOut(this.#backend.label, this.timeoutMs))
      const flight = new Flight(this.#shard(id), this, giveUp, true)
      const send = async (): Promise<Outcome> => (await this.#backend.decide([request], flight))[0]
      flight.arm()
      send()
        .catch(asError)
        .then((outcome) => {
          flight.stop()
          resolve(outcome instanceof Error ? causeOf(outcome) : outcome)
        })
    })
  }

  /** Sees to it that so many requests, asked next, share a batch. */
  keepTogether(count: number): void {
    for (const { waiting } of this.#shards.values()) {
      const batch = waiting.at(-1)
      if (batch && batch.requests.length + count > this.maxBatch) batch.isOpen = false
    }
  }

  /** Whether the part of the store that a request goes to takes writes. */
  isUp(request: StoreRequest): boolean {
    return !this.breaker.isDown || this.breaker.isUp(this.#backend.shardOf?.(request) ?? 0)
  }

  isConnecting(): boolean {
    return this.#backend.isConnecting?.() ?? false
  }

  unsettled(requests: readonly StoreRequest[], error: Error): void {
    this.#retry(requests, error)
    for (const request of requests) if (carriesUsage(request)) this.#receiver.partFailed(request, error)
  }

  /** For where a probe must be waited for: a part of the store has answered a read, so see whether it takes writes. */
  async probeNow(shard: number): Promise<void> {
    this.breaker.answered(shard)
    const probes = this.breaker.takeDueProbes().map(([id, request]) => this.#probe(id, probeLike(request)))
    await patiently(this.#backend.label, this.timeoutMs, () => Promise.all(probes)).catch(() => {})
  }

  async close(): Promise<void> {
    // The store is being closed, so there is nobody left to tell of a last try that failed.
    await patiently(this.#backend.label, this.timeoutMs, () => this.recovery.close()).catch(() => {})
  }

  /**
   * Usage is no trial of an open breaker, since the fate of a trial may never be known. A probe goes in its place, but
   * not where that would end with the request that began it.
   */
  #holdsBack(shard: number, request: StoreRequest): boolean {
    if (!this.#mustWait(shard, request)) return false
    if (this.breaker.admits(shard)) this.#probe(shard, probeLike(request))
    return true
  }

  #mustWait(shard: number, request: StoreRequest): boolean {
    return this.breaker.isOpen(shard) && carriesUsage(request) && !isolatesRequests()
  }

  #retry(requests: readonly StoreRequest[], error: Error): void {
    // Damaged or newer state would fail a second try in the same way.
    if (isStateFault(error)) return
    for (const request of requests) this.#retries.unanswered(request)
    this.#retries.learn(requests, error)
  }

  #learn(requests: readonly StoreRequest[], outcomes: Outcome[] | Error): void {
    this.recovery.behind?.learn(requests, outcomes)
    this.#retries.learn(requests, outcomes)
  }

  #shard(id: number): ShardQueue {
    let shard = this.#shards.get(id)
    if (shard) return shard
    if (this.#shards.size >= MAX_IDLE_SHARDS)
      for (const each of this.#shards.values()) if (each.isIdle) this.#shards.delete(each.id)
    shard = new ShardQueue(id)
    this.#shards.set(id, shard)
    return shard
  }

  #openBatch(shard: ShardQueue, request: StoreRequest, waiter: Waiter): void {
    this.#loneStreak = this.#inFlight + this.#queued === 0 ? this.#loneStreak + 1 : 0
    this.#queued++
    const version = this.#receiver.version()
    const openedAt = performance.now()
    shard.waiting.push({ requests: [request], waiters: [waiter], version, openedAt, isOpen: true })
    const when = this.#loneStreak > LONE_STREAK ? afterCaller : afterTurn
    when(() => this.#dispatch(shard))
  }

  #dispatch(shard: ShardQueue): void {
    while (shard.waiting.length > 0 && !shard.isFull) {
      const batch = shard.waiting.shift() as Batch
      this.#queued -= batch.requests.length
      this.#send(shard, batch)
    }
  }

  /** Answers the batches that have waited since before `openedBy`, without sending them. */
  #turnAway(shard: ShardQueue, error: Error, openedBy = Infinity): void {
    while (shard.waiting[0]?.openedAt <= openedBy) {
      const { requests, waiters } = shard.waiting.shift() as Batch
      this.#queued -= requests.length
      for (const [at, request] of requests.entries()) waiters[at](this.#unsent(request, error))
    }
  }

  #land(shard: ShardQueue, flight: Flight): void {
    const wasFull = shard.isFull
    this.#inFlight--
    shard.land(flight)
    if (!wasFull) return
    this.#turnAway(shard, this.#busy, performance.now() - LONGEST_QUEUE_MS)
    afterTurn(() => this.#dispatch(shard))
  }

  async #send(shard: ShardQueue, batch: Batch): Promise<void> {
    const { requests } = batch
    const flight: Flight = new Flight(shard, this, () => {
      shard.timedOut(flight)
      this.#fail(shard, batch, flight, timedOut(this.#backend.label, this.timeoutMs))
    })
    this.#inFlight++
    shard.depart(flight)
    let answers: Outcome[] | Error
    try {
      const pending = this.#backend.decide(requests, flight)
      flight.arm()
      answers = await pending
      if (answers?.length !== requests.length) {
        const problem = `${this.#backend.label} did not give one answer for each request.`
        throw new HeadgateError('STORE_FAILED', problem)
      }
    } catch (error) {
      answers = asError(error)
    }
    flight.stop()
    if (flight.passed) return this.#learn(requests, answers)
    if (answers instanceof Error) {
      this.#fail(shard, batch, flight, explained(this.#backend.label, causeOf(answers)))
      return this.#learn(requests, answers)
    }
    this.#land(shard, flight)
    this.#heard(shard, flight, requests, answers)
    // Callers that are answered together ask again together, and then process and server only ever work in turns.
    // So when the server is idle, half are answered first, and it works for them while the rest are answered.
    const staggers = this.#inFlight === 0 && answers.length >= LEAST_TO_STAGGER
    for (let at = 0; at < answers.length; at++) {
      if (staggers && at === answers.length >> 1) {
        await new Promise<void>(afterTurn)
        for (const each of this.#shards.values()) this.#dispatch(each)
      }
      batch.waiters[at](this.#settle(requests[at], answers[at], flight.sentAt, batch.version))
    }
  }

  #heard(shard: ShardQueue, flight: Flight, requests: readonly StoreRequest[], answers: Outcome[]): void {
    shard.heard()
    if (!this.recovery.hasWork && !this.breaker.isDown) return
    const wasDown = !this.breaker.isUp(shard.id)
    this.breaker.answered(shard.id)
    if (answers.some((answer, at) => !(answer instanceof Error) && provesWrite(requests[at], answer)))
      this.breaker.wrote(shard.id, flight.sentAt)
    this.recovery.run(wasDown && this.breaker.isUp(shard.id))
  }

  #fail(shard: ShardQueue, { requests, waiters }: Batch, flight: Flight, error: Error): void {
    this.#land(shard, flight)
    this.breaker.failed(shard.id, error, requests[0], flight.sentAt)
    this.recovery.schedule()
    for (const [at, request] of requests.entries()) {
      this.#retries.unanswered(request)
      waiters[at](this.#without(request, error, true))
    }
    // Those that wait would each take another timeout to learn the same.
    if (shard.isSilent || this.breaker.isOpen(shard.id)) this.#turnAway(shard, error)
  }

  /** Nobody waits for a probe, so it takes no place in flight and its failure moves no breaker. */
  async #probe(id: number, probe: StoreRequest): Promise<void> {
    const shard = this.#shard(id)
    const flight = new Flight(shard, this, () => {}, true)
    flight.arm()
    try {
      const answers = await this.#backend.decide([probe], flight)
      // A store that answers too late for a probe would fail the next request, and begin another outage.
      if (!flight.passed) this.#heard(shard, flight, [probe], answers)
    } catch {
      // The outage has been reported, and goes on.
    } finally {
      flight.stop()
    }
  }

  #settle(
    request: StoreRequest,
    outcome: Outcome,
    sentAt: number,
    version: number,
  ): Awaitable<StoreAnswer[]> {
    if (outcome instanceof Error) {
      const error = causeOf(outcome)
      if (!isStoreBusy(error)) this.breaker.keyFailed(error)
      this.#retry([request], outcome)
      const answers = this.#without(request, error, true)
      this.recovery.behind?.learn([request], outcome)
      return answers
    }
    try {
      this.#receiver.answered(request, outcome, sentAt, version)
      return [outcome]
    } catch (error) {
      return Promise.reject(storeFailed(this.#backend.label, asError(error)))
    }
  }

  #unsent(request: StoreRequest, error: Error): Awaitable<StoreAnswer[]> {
    this.#retries.unsent(request)
    return this.#without(request, error, false)
  }

  #without(request: StoreRequest, error: Error, wasSent: boolean): Awaitable<StoreAnswer[]> {
    if (isStoreBusy(error))
      this.#warnOnce('STORE_BUSY', `${error.message} Requests are refused as "store-busy".`)
    try {
      return [this.#receiver.failed(request, error, wasSent)]
    } catch (thrown) {
      return Promise.reject(thrown)
    }
  }

  #warnOnce(code: string, message: string): void {
    if (!this.#warned.has(code)) this.warn(code, message)
    this.#warned.add(code)
  }
}
