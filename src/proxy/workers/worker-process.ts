import cluster, { type Worker } from 'node:cluster'
import { type Assignment, type ToPrimary, type ToWorker, WORKER_VARIABLE } from './messages.ts'

/** One worker, as the primary process sees it. */
export class WorkerProcess {
  readonly id: number | undefined
  /** Resolves to nothing once it listens, or to why it could not. */
  readonly ready: Promise<string | undefined>
  /** Resolves to its signal or exit code. */
  readonly exited: Promise<string>
  /** `leaving` still serves, until its replacement does. */
  state: 'starting' | 'serving' | 'leaving' | 'draining' = 'starting'
  readonly #worker: Worker
  readonly #awaitingAssignment: ((failure: string | undefined) => void)[] = []
  #started = false

  constructor(assignment: () => Assignment, onMessage: (message: ToPrimary) => void) {
    // JSON would lose the Infinity of a permanent ban.
    cluster.setupPrimary({ serialization: 'advanced' })
    const worker = cluster.fork({ [WORKER_VARIABLE]: '1' })
    this.#worker = worker
    this.id = worker.process.pid
    this.exited = new Promise((resolve) => {
      // Unlike `exit`, this comes after its last message.
      worker.process.on('close', (code, signal) => resolve(signal ?? `exit code ${code}`))
      // A failure to start ends in `close` too, and a failure to send means that it is ending.
      worker.on('error', () => {})
    })
    const started = new Promise<void>((resolve) => {
      worker.on('message', (message: ToPrimary) => {
        if (message.type === 'started') resolve()
        else if (message.type === 'assigned') this.#awaitingAssignment.shift()?.(message.failure)
        else onMessage(message)
      })
    })
    const assigned = started.then(() => {
      this.#started = true
      return this.assign(assignment())
    })
    this.ready = Promise.race([assigned, this.exited])
  }

  /** Resolves to why it failed, if it did. One that has yet to start will ask for the newest. */
  assign(assignment: Assignment): Promise<string | undefined> {
    if (!this.#started || this.state === 'draining') return Promise.resolve(undefined)
    this.send({ type: 'assign', assignment })
    const answered = new Promise<string | undefined>((resolve) => this.#awaitingAssignment.push(resolve))
    return Promise.race([answered, this.exited])
  }

  send(message: ToWorker): void {
    if (this.#started) this.#worker.send(message, () => {})
  }

  /** Resolves when it has ended, which is by force after `limitMs`. */
  async drain(graceMs: number, limitMs: number): Promise<void> {
    if (!this.#started) this.kill()
    else if (this.state !== 'draining') this.send({ type: 'drain', graceMs })
    this.state = 'draining'
    const timer = setTimeout(() => this.kill(), Math.min(limitMs, 2 ** 31 - 1))
    await this.exited
    clearTimeout(timer)
  }

  kill(): void {
    this.#worker.process.kill('SIGKILL')
  }
}
