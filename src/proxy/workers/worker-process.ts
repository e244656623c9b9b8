import { type ChildProcess, fork } from 'node:child_process'
import type { Socket } from 'node:net'
import { startTimer } from '../../limits/sleep.ts'
import { type Assignment, type ToPrimary, type ToWorker, WORKER_VARIABLE } from './messages.ts'

/** A worker that is stuck must not hold up the dashboard. */
const REPORT_WAIT_MS = 2000
const MOST_AWAITED_REPORTS = 64

/** One worker, as the primary process sees it. */
export class WorkerProcess {
  readonly id: number | undefined
  /** Resolves to nothing once it can serve, or to why it cannot. */
  readonly ready: Promise<string | undefined>
  /** Resolves to its signal or exit code. */
  readonly exited: Promise<string>
  /** `leaving` still serves, until its replacement does. */
  state: 'starting' | 'serving' | 'leaving' | 'draining' = 'starting'
  readonly #child: ChildProcess
  readonly #awaitingAssignment: ((failure: string | undefined) => void)[] = []
  readonly #awaitingReceipt: ((received: boolean) => void)[] = []
  readonly #awaitingReport: (() => void)[] = []
  #started = false
  #ending: string | undefined

  constructor(assignment: () => Assignment, onMessage: (message: ToPrimary) => void) {
    const child = fork(process.argv[1], process.argv.slice(2), {
      env: { ...process.env, [WORKER_VARIABLE]: '1' },
      // JSON would lose the Infinity of a permanent ban.
      serialization: 'advanced',
    })
    this.#child = child
    this.id = child.pid
    this.exited = new Promise((resolve) => {
      const end = (code: number | null, signal: string | null): void => {
        this.#ending = signal ?? `exit code ${code}`
        for (const settle of this.#awaitingAssignment.splice(0)) settle(this.#ending)
        for (const settle of this.#awaitingReceipt.splice(0)) settle(false)
        for (const settle of this.#awaitingReport.splice(0)) settle()
        resolve(this.#ending)
      }
      // Unlike `exit`, `close` comes after its last message.
      child.on('close', end)
      // Any error but a failure to start is a failure to send, to a worker that is ending anyway.
      child.on('error', (error) => child.pid ?? end(null, error.message))
    })
    const started = new Promise<void>((resolve) => {
      child.on('message', (message: ToPrimary) => {
        if (message.type === 'started') resolve()
        else if (message.type === 'assigned') this.#awaitingAssignment.shift()?.(message.failure)
        else if (message.type === 'received') this.#awaitingReceipt.shift()?.(true)
        else if (message.type === 'reported') this.#awaitingReport.shift()?.()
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
    if (!this.#started || this.#ending || this.state === 'draining') return Promise.resolve(this.#ending)
    this.send({ type: 'assign', assignment })
    return new Promise((resolve) => this.#awaitingAssignment.push(resolve))
  }

  /** Resolves to false when the worker ended without taking the connection. */
  handOver(socket: Socket): Promise<boolean> {
    if (this.#ending) return Promise.resolve(false)
    this.#child.send({ type: 'connection' } satisfies ToWorker, socket, { keepOpen: true }, () => {})
    return new Promise((resolve) => this.#awaitingReceipt.push(resolve))
  }

  /** Resolves when its report has arrived, or is overdue. */
  async askForReport(): Promise<void> {
    if (!this.#started || this.#ending || this.#awaitingReport.length >= MOST_AWAITED_REPORTS) return
    this.send({ type: 'report-now' })
    await new Promise<void>((resolve) => {
      this.#awaitingReport.push(resolve)
      setTimeout(resolve, REPORT_WAIT_MS).unref()
    })
  }

  send(message: ToWorker): void {
    if (this.#started) this.#child.send(message, () => {})
  }

  /** Resolves when it has ended, which is by force after `limitMs`. */
  async drain(graceMs: number, limitMs: number): Promise<void> {
    if (!this.#started) this.kill()
    else if (this.state !== 'draining') this.send({ type: 'drain', graceMs })
    this.state = 'draining'
    const cancel = startTimer(limitMs, () => this.kill())
    await this.exited
    cancel()
  }

  kill(): void {
    this.#child.kill('SIGKILL')
  }
}
