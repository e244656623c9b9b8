import { setTimeout as sleep } from 'node:timers/promises'
import { HeadgateError } from '../../base/errors.ts'
import { within } from '../../base/within.ts'
import type { Engine } from '../../core/engine.ts'
import type { Store } from '../../limits/store.ts'
import { causeOf } from '../cause.ts'
import type { PrimaryInsight } from '../insight/in-primary.ts'
import type { StoreOutages } from '../store-outages.ts'
import type { HealthChange, UpstreamRegistry } from '../upstreams/registry.ts'
import { Distributor } from './distributor.ts'
import { BEAT_MS } from './heartbeat.ts'
import type { Assignment, Errand, ToPrimary } from './messages.ts'
import { StoreService } from './store-service.ts'
import { WorkerProcess } from './worker-process.ts'

/** Nothing waits for a replaced worker, so its clients get long to send the request that moves them. */
const REPLACED_GRACE_MS = 10_000
const RETRY_MS = 1000
/** What a worker gets beyond the drain time-out before it is killed. */
const SPARE_MS = 5000
const RELOAD_WAIT_MS = 10_000
const RELEASE_WAIT_MS = 1000

export interface WorkerPoolParts {
  readonly engine: Engine
  /** The memory store that the workers share. */
  readonly store: Store
  readonly registry: UpstreamRegistry
  readonly insight: PrimaryInsight
  readonly outages: StoreOutages
  readonly fileLimit: number
  assignment(): Assignment
  writeLog(lines: string, dropped: number): void
  say(message: string): void
}

/** The workers of `--workers N`: it starts them, answers them, and replaces those that end or hang. */
export class WorkerPool {
  readonly #parts: WorkerPoolParts
  readonly #workers = new Map<WorkerProcess, StoreService>()
  readonly #distributor: Distributor
  #timeoutMs: number
  #supervisor: NodeJS.Timeout | undefined
  /** Resolves when the leases of the workers that have ended are released. */
  #released: Promise<unknown> = Promise.resolve()
  #stopping = false

  constructor(parts: WorkerPoolParts) {
    this.#parts = parts
    this.#distributor = new Distributor(parts.fileLimit, parts.say)
    this.#timeoutMs = parts.assignment().settings.timeoutsMs.worker
  }

  /** Resolves to the port once every worker is ready. */
  async listen(): Promise<number> {
    const { listen, workers: count } = this.#parts.assignment().settings
    const port = await this.#distributor.listen(listen)
    // After the poll phase, so that an answer which has arrived is read first.
    this.#supervisor = setInterval(() => setImmediate(() => this.#supervise()), BEAT_MS)
    const failures = await Promise.all(Array.from({ length: count }, () => this.#start()))
    const failure = failures.find((each) => each !== undefined)
    if (failure === undefined || this.#stopping) return port
    await this.drain(0)
    throw new HeadgateError('WORKER_FAILED', `A worker could not start: ${failure}`)
  }

  async reassign(): Promise<void> {
    const { assignment: current, say } = this.#parts
    const assignment = current()
    this.#timeoutMs = assignment.settings.timeoutsMs.worker
    const reassignOne = async ([worker, service]: [WorkerProcess, StoreService]): Promise<void> => {
      service.followPolicy()
      const assigned = worker.assign(assignment).then((failure) => {
        if (failure) say(`Worker ${worker.id} did not take up the new policy: ${failure}`)
      })
      if (!(await within(RELOAD_WAIT_MS, assigned)))
        say(`Worker ${worker.id} has yet to take up the new policy.`)
    }
    await Promise.all([...this.#workers].map(reassignOne))
  }

  announce(change: HealthChange): void {
    for (const worker of this.#workers.keys()) worker.send({ type: 'health', change })
  }

  async askAll(errand: Errand): Promise<void> {
    await Promise.all([...this.#workers.keys()].map((worker) => worker.ask(errand)))
  }

  async replaceAll(): Promise<void> {
    for (const worker of [...this.#workers.keys()]) await this.#replace(worker)
  }

  async drain(graceMs: number): Promise<void> {
    this.#stopping = true
    await this.#distributor.close(graceMs)
    await Promise.all([...this.#workers.keys()].map((worker) => this.#retire(worker, graceMs)))
    clearInterval(this.#supervisor)
    await within(RELEASE_WAIT_MS, this.#released)
  }

  #supervise(): void {
    for (const worker of this.#workers.keys()) {
      const fault = worker.check(this.#timeoutMs)
      if (fault === undefined) continue
      this.#parts.say(`Worker ${worker.id} ${fault}, and is being killed.`)
      worker.kill()
    }
    // A worker that was passed over may be answering again.
    this.#distributor.distribute()
  }

  #retire(worker: WorkerProcess, graceMs: number): Promise<void> {
    this.#distributor.remove(worker)
    return worker.drain(graceMs, this.#parts.assignment().settings.timeoutsMs.drain + SPARE_MS)
  }

  /** Resolves to why the new worker could not start, if it could not. */
  async #start(): Promise<string | undefined> {
    const { assignment, engine, store, insight, outages, say } = this.#parts
    const service = new StoreService(engine, store, (message) => worker.send(message))
    let worker: WorkerProcess
    try {
      worker = new WorkerProcess(assignment, (message) => this.#answer(worker, service, message))
    } catch (error) {
      return causeOf(error)
    }
    this.#workers.set(worker, service)
    void worker.exited.then((how) => {
      this.#workers.delete(worker)
      this.#distributor.remove(worker)
      this.#released = Promise.all([this.#released, service.releaseLeases()]).then(() => {})
      insight.retire(worker)
      if (!this.#stopping) void outages.takeOverFrom(worker)
      if (this.#stopping || worker.state === 'starting') return
      say(`Worker ${worker.id} has stopped (${how}).`)
      if (worker.state === 'serving') void this.#fillPlace()
    })
    const failure = await worker.ready
    if (failure !== undefined) worker.kill()
    else if (worker.state === 'starting') {
      worker.state = 'serving'
      this.#distributor.add(worker)
      say(`Worker ${worker.id} is ready.`)
    }
    return failure
  }

  async #fillPlace(): Promise<void> {
    while (!this.#stopping) {
      const failure = await this.#start()
      if (failure === undefined || this.#stopping) return
      this.#parts.say(`A worker could not start, and will be tried again: ${failure}`)
      await sleep(RETRY_MS)
    }
  }

  /** The old worker serves until the new one does. */
  async #replace(worker: WorkerProcess): Promise<void> {
    if (this.#stopping || worker.state !== 'serving' || !this.#workers.has(worker)) return
    worker.state = 'leaving'
    await this.#fillPlace()
    void this.#retire(worker, REPLACED_GRACE_MS)
  }

  #answer(worker: WorkerProcess, service: StoreService, message: ToPrimary): void {
    const { registry, insight, outages, writeLog } = this.#parts
    if (message.type === 'decide') void service.decide(message.requests)
    else if (message.type === 'relay') for (const request of message.requests) void service.relay(request)
    else if (message.type === 'documents') void service.answerDocuments(message.call)
    else if (message.type === 'log') writeLog(message.lines, message.dropped)
    else if (message.type === 'report') insight.accept(worker, message.report)
    else if (message.type === 'outage') outages.note(worker, message.notice)
    else if (message.type === 'observed')
      registry.observe(message.change.url, message.change.health, message.change.cause)
    else if (message.type === 'replace-me') void worker.ready.then(() => this.#replace(worker))
  }
}
