import { type ChildProcess, fork } from 'node:child_process'
import type { Socket } from 'node:net'
import { startTimer } from '../../base/sleep.ts'
import { within } from '../../base/within.ts'
import { copyLines } from '../log/copy-lines.ts'
import { BEAT_MS, Heartbeat } from './heartbeat.ts'
import { type Assignment, type Errand, type ToPrimary, type ToWorker, WORKER_VARIABLE } from './messages.ts'

/** A worker that is stuck must not hold up the dashboard, or an operator's change. */
const ERRAND_WAIT_MS = 2000
const MOST_AWAITED_ERRANDS = 64
/** Loading a policy in code keeps a worker from answering, so its start has a time-out of its own. */
const START_MS = 60_000
/** A process that waits for a disk may outlast even SIGKILL. */
const KILL_WAIT_MS = 2000
const OUTPUT_WAIT_MS = 500

/** `dropped`: the worker had no file descriptor for it. `ended`: the worker ended without having taken it. */
export type HandOver = 'received' | 'dropped' | 'ended'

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
  readonly #heartbeat: Heartbeat
  readonly #awaitingAssignment: ((failure: string | undefined) => void)[] = []
  readonly #awaiting: Record<Errand, (() => void)[]> = { 'report-now': [], 'refresh-controls': [] }
  /** The connection on its way, and whether a ping has been sent after it. */
  #handOver: { settle(outcome: HandOver): void; pinged: boolean } | undefined
  #started = false
  #startingMs = 0
  #killed = false
  #ending: string | undefined
  #onExit: (how: string) => void = () => {}

  constructor(assignment: () => Assignment, onMessage: (message: ToPrimary) => void) {
    const child = fork(process.argv[1], process.argv.slice(2), {
      env: { ...process.env, [WORKER_VARIABLE]: '1' },
      // JSON would lose the Infinity of a permanent ban.
      serialization: 'advanced',
      // Sharing the primary's streams would make them blocking, and let a stalled one stop the worker.
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    })
    copyLines(child.stdout, process.stdout)
    copyLines(child.stderr, process.stderr)
    this.#child = child
    this.id = child.pid
    this.#heartbeat = new Heartbeat(child.pid, () => this.#ping())
    this.exited = new Promise((resolve) => {
      this.#onExit = resolve
    })
    // Unlike `exit`, `close` comes after its last message.
    child.on('close', (code, signal) => this.#end(signal ?? `exit code ${code}`))
    // A process that the worker started may keep its output open.
    child.on('exit', (code, signal) => this.#endAfter(OUTPUT_WAIT_MS, signal ?? `exit code ${code}`))
    // Any error but a failure to start is a failure to send, to a worker that is ending anyway.
    child.on('error', (error) => child.pid ?? this.#end(error.message))
    const started = new Promise<void>((resolve) => {
      child.on('message', (message: ToPrimary) => {
        if (message.type === 'started') resolve()
        else if (message.type === 'assigned') this.#awaitingAssignment.shift()?.(message.failure)
        else if (message.type === 'received') this.#settleHandOver('received')
        else if (message.type === 'pong') this.#onPong()
        else if (message.type === 'done') this.#awaiting[message.errand].shift()?.()
        else onMessage(message)
      })
    })
    const assigned = started.then(() => {
      this.#started = true
      this.#heartbeat.answered()
      return this.assign(assignment())
    })
    this.ready = Promise.race([assigned, this.exited])
  }

  get isResponsive(): boolean {
    return this.#heartbeat.isResponsive && !this.#killed
  }

  /** To be called every `BEAT_MS`. Returns what is wrong with a worker that should be killed. */
  check(timeoutMs: number): string | undefined {
    if (this.#killed) return undefined
    if (this.state !== 'starting') return this.#heartbeat.beat(timeoutMs)
    this.#startingMs += BEAT_MS
    const isOverdue = this.#startingMs >= Math.max(timeoutMs, START_MS)
    return isOverdue ? `is not ready after ${this.#startingMs / 1000} s` : this.#heartbeat.beat(Infinity)
  }

  /** Resolves to why it failed, if it did. One that has yet to start will ask for the newest. */
  assign(assignment: Assignment): Promise<string | undefined> {
    if (!this.#started || this.#ending || this.state === 'draining') return Promise.resolve(this.#ending)
    this.send({ type: 'assign', assignment })
    return new Promise((resolve) => this.#awaitingAssignment.push(resolve))
  }

  /** Sends one connection. The next must wait for the outcome. */
  handOver(socket: Socket): Promise<HandOver> {
    if (this.#ending) return Promise.resolve('ended')
    this.#child.send({ type: 'connection' } satisfies ToWorker, socket, { keepOpen: true }, () => {})
    return new Promise((settle) => {
      this.#handOver = { settle, pinged: false }
    })
  }

  /** Resolves when it has done the errand, or is overdue. A worker that is stuck does it when it answers again. */
  async ask(errand: Errand): Promise<void> {
    const awaiting = this.#awaiting[errand]
    if (!this.#started || this.#ending || awaiting.length >= MOST_AWAITED_ERRANDS) return
    this.send({ type: errand })
    const done = new Promise<void>((resolve) => awaiting.push(resolve))
    if (this.#heartbeat.silentMs < ERRAND_WAIT_MS) await within(ERRAND_WAIT_MS, done)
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
    this.#killed = true
    // Without an id there is no process, and Node would signal the whole process group.
    if (this.id !== undefined) this.#child.kill('SIGKILL')
    this.#endAfter(KILL_WAIT_MS, 'SIGKILL')
  }

  #endAfter(ms: number, how: string): void {
    // After the poll phase, so that its last messages are read even if this process was paused.
    setTimeout(() => setImmediate(() => this.#end(how)), ms).unref()
  }

  #ping(): void {
    if (this.#handOver) this.#handOver.pinged = true
    this.send({ type: 'ping' })
  }

  #onPong(): void {
    this.#heartbeat.answered()
    // Messages keep their order, and Node silently drops one whose socket the receiver has no descriptor for.
    if (this.#handOver?.pinged) this.#settleHandOver('dropped')
  }

  #settleHandOver(outcome: HandOver): void {
    this.#handOver?.settle(outcome)
    this.#handOver = undefined
  }

  #end(how: string): void {
    this.#ending ??= how
    for (const settle of this.#awaitingAssignment.splice(0)) settle(this.#ending)
    for (const settle of Object.values(this.#awaiting).flatMap((each) => each.splice(0))) settle()
    this.#settleHandOver('ended')
    this.#onExit(this.#ending)
  }
}
