import { setTimeout as sleep } from 'node:timers/promises'
import { HeadgateError } from '../../limits/errors.ts'
import type { Store } from '../../limits/store.ts'
import { unpackRequest } from '../../stores/shared/packing.ts'
import type { PrimaryInsight } from '../insight/in-primary.ts'
import { newStamp } from '../log/stamp.ts'
import type { Fleet, HealthChange } from '../upstreams/fleet.ts'
import { Dealer } from './dealer.ts'
import type { Assignment, ToPrimary } from './messages.ts'
import { WorkerProcess } from './worker-process.ts'

/** Nothing waits for a replaced worker, so its clients get long to send the request that moves them. */
const REPLACED_GRACE_MS = 10_000
const RETRY_MS = 1000
/** What a worker gets beyond the drain time-out before it is killed. */
const SPARE_MS = 5000

export interface CrewParts {
  readonly store: Store
  readonly fleet: Fleet
  readonly insight: PrimaryInsight
  assignment(): Assignment
  writeLog(lines: string): void
  say(message: string): void
}

/** The workers of `--workers N`: it starts them, answers them, and replaces those that end. */
export class Crew {
  readonly #parts: CrewParts
  readonly #workers = new Set<WorkerProcess>()
  readonly #dealer = new Dealer()
  #stopping = false

  constructor(parts: CrewParts) {
    this.#parts = parts
  }

  /** Resolves to the port once every worker is ready. */
  async listen(): Promise<number> {
    const { listen, workers: count } = this.#parts.assignment().settings
    const port = await this.#dealer.listen(listen, this.#parts.say)
    const failures = await Promise.all(Array.from({ length: count }, () => this.#hire()))
    const failure = failures.find((each) => each !== undefined)
    if (failure === undefined || this.#stopping) return port
    await this.drain(0)
    throw new HeadgateError('WORKER_FAILED', `A worker could not start: ${failure}`)
  }

  async reassign(): Promise<void> {
    const assignment = this.#parts.assignment()
    const reassignOne = async (worker: WorkerProcess): Promise<void> => {
      const failure = await worker.assign(assignment)
      if (failure) this.#parts.say(`Worker ${worker.id} did not take up the new policy: ${failure}`)
    }
    await Promise.all([...this.#workers].map(reassignOne))
  }

  announce(change: HealthChange): void {
    for (const worker of this.#workers) worker.send({ type: 'health', change })
  }

  async askForReports(): Promise<void> {
    await Promise.all([...this.#workers].map((worker) => worker.askForReport()))
  }

  async replaceAll(): Promise<void> {
    for (const worker of [...this.#workers]) await this.#replace(worker)
  }

  async drain(graceMs: number): Promise<void> {
    this.#stopping = true
    this.#dealer.close()
    await Promise.all([...this.#workers].map((worker) => this.#dismiss(worker, graceMs)))
  }

  #dismiss(worker: WorkerProcess, graceMs: number): Promise<void> {
    this.#dealer.remove(worker)
    return worker.drain(graceMs, this.#parts.assignment().settings.timeoutsMs.drain + SPARE_MS)
  }

  /** Resolves to why the new worker could not start, if it could not. */
  async #hire(): Promise<string | undefined> {
    const { assignment, insight, say } = this.#parts
    const worker: WorkerProcess = new WorkerProcess(assignment, (message) => this.#answer(worker, message))
    this.#workers.add(worker)
    void worker.exited.then((how) => {
      this.#workers.delete(worker)
      insight.retire(worker)
      this.#dealer.remove(worker)
      if (this.#stopping || worker.state === 'starting') return
      say(`Worker ${worker.id} has stopped (${how}).`)
      if (worker.state === 'serving') void this.#fillPlace()
    })
    const failure = await worker.ready
    if (failure !== undefined) worker.kill()
    else if (worker.state === 'starting') {
      worker.state = 'serving'
      this.#dealer.add(worker)
      say(`Worker ${worker.id} is ready.`)
    }
    return failure
  }

  async #fillPlace(): Promise<void> {
    while (!this.#stopping) {
      const failure = await this.#hire()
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
    void this.#dismiss(worker, REPLACED_GRACE_MS)
  }

  #answer(worker: WorkerProcess, message: ToPrimary): void {
    const { fleet, insight, writeLog } = this.#parts
    if (message.type === 'decide') void this.#decide(worker, message)
    else if (message.type === 'log') writeLog(message.lines)
    else if (message.type === 'report') insight.accept(worker, message.report)
    else if (message.type === 'observed')
      fleet.observe(message.change.url, message.change.health, message.change.cause)
    else if (message.type === 'replace-me') void worker.ready.then(() => this.#replace(worker))
  }

  async #decide(worker: WorkerProcess, { requests }: ToPrimary & { type: 'decide' }): Promise<void> {
    const stamp = newStamp(requests.length)
    const timed = requests.map((request) => unpackRequest({ ...request, now: request.now ?? stamp.at }))
    worker.send({ type: 'answers', answers: await this.#parts.store.decide(timed), stamp })
  }
}
