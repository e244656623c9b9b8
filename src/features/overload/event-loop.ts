import { isolatesRequests } from '../../base/runtime.ts'
import { Episode } from './episode.ts'
import { CRITICAL, type Rank } from './priority.ts'

/** By priority: how much longer than `normal` it waits before shedding starts. */
const PATIENCE = [0.7, 1, 4]
/** Shedding starts in a long turn that follows another, or in a long run of turns that each took a new connection. */
const LONG_TURN = { beforeMs: 100, ms: 300, requests: 20 }
const LONG_RUN = { ms: 400, requests: 100 }
/** A run counts as long sooner where it mostly serves open connections, and so keeps the new ones waiting. */
const CROWDED_RUN = 0.55
/** By priority: how long a turn or a run may then be. It still serves a few requests, however slow they are. */
const ALLOWED_MS = [40, 100, 400]
const ALWAYS_ALLOWED = 4
/** A shorter turn with nothing new in it ends the watch, which would otherwise keep the loop spinning. */
const BUSY_TURN_MS = 20
const LONGEST_COUNTED_TURN_MS = 250
/** A run that ends after fewer have been shed was long by chance. */
const REAL_BACKLOG = 10
/** More than the system keeps waiting. Clients that still fill its queue are coming back as fast as they are shed. */
const FUTILE_SHEDS = 2000
const LONGEST_REST_MS = 10_000

/**
 * Finds the requests that wait for this process's CPU, and so have not been read yet. Those on open connections make the
 * turns of the event loop long. Those on new ones do not, since Node accepts one connection a turn: they show as turn
 * after turn that accepts one, and are shed until the system's queue of connections is empty.
 */
export class EventLoop {
  readonly episode: Episode = new Episode()
  readonly #now: () => number
  readonly #afterTurn: (callback: () => void) => void
  #isWatching = false
  #turnStart = 0
  #lastTurnMs = 0
  #msForRequest = 0
  #hasNews = false
  #hasAccepted = false
  /** By priority, the requests of that priority or a higher one. */
  readonly #inTurn = [0, 0, 0]
  readonly #inRun = [0, 0, 0]
  #runMs = 0
  #runTurns = 0
  #runSheds = 0
  #restMs = 0

  constructor(now: () => number, afterTurn: (callback: () => void) => void) {
    this.#now = now
    this.#afterTurn = afterTurn
  }

  noteConnection(): void {
    this.#hasAccepted = true
    this.#watch(this.#now())
  }

  sheds(rank: Rank, now: number): boolean {
    this.#watch(now)
    const turnMs = now - this.#turnStart
    // A shared store answers many requests at once, and they are all decided before the first of them runs.
    const waitMs = Math.max(turnMs, this.#inTurn[0] * this.#msForRequest)
    const runMs = this.#runMs > 0 ? this.#runMs - this.#restMs + turnMs : 0
    if (!this.episode.covers(rank, now) && !this.#isLong(rank, waitMs, runMs)) return false
    const isTurnFull = waitMs >= ALLOWED_MS[rank] && this.#inTurn[0] >= ALWAYS_ALLOWED
    const isRunFull = runMs >= ALLOWED_MS[rank] && this.#inRun[0] > ALWAYS_ALLOWED
    if (!isTurnFull && !isRunFull) return false
    if (isTurnFull || ++this.#runSheds >= REAL_BACKLOG) this.episode.extend(rank, now)
    if (this.#runSheds >= FUTILE_SHEDS)
      this.#endRun(Math.min(2 * this.#restMs + LONG_RUN.ms, LONGEST_REST_MS))
    return true
  }

  admit(rank: Rank): void {
    for (let each = 0; each <= rank; each++) {
      this.#inTurn[each]++
      this.#inRun[each]++
    }
  }

  #isLong(rank: Rank, waitMs: number, runMs: number): boolean {
    const patience = PATIENCE[rank]
    const share = patience * (this.#inRun[0] > 2 * this.#runTurns ? CROWDED_RUN : 1)
    if (
      runMs >= LONG_RUN.ms * share &&
      this.#inRun[rank === CRITICAL ? rank : 0] >= LONG_RUN.requests * share
    )
      return true
    return (
      this.#lastTurnMs >= LONG_TURN.beforeMs * patience &&
      waitMs >= LONG_TURN.ms * patience &&
      this.#inTurn[rank] >= LONG_TURN.requests * patience
    )
  }

  #watch(now: number): void {
    this.#hasNews = true
    if (this.#isWatching) return
    this.#isWatching = true
    this.#turnStart = now
    this.#afterTurn(this.#endTurn)
  }

  #endRun(restMs: number): void {
    this.#inRun.fill(0)
    this.#runMs = this.#runTurns = this.#runSheds = 0
    this.#restMs = restMs
  }

  readonly #endTurn = (): void => {
    const now = this.#now()
    const turnMs = now - this.#turnStart
    const [admitted] = this.#inTurn
    if (admitted >= ALWAYS_ALLOWED) this.#msForRequest = turnMs / admitted
    // With a shared store, a short turn that reads requests lies between two long ones that run them.
    if (turnMs >= BUSY_TURN_MS || admitted > 0 || !this.#hasNews) this.#lastTurnMs = turnMs
    this.#runMs += Math.min(turnMs, LONGEST_COUNTED_TURN_MS)
    this.#runTurns++
    if (!this.#hasAccepted) this.#endRun(0)
    this.#isWatching = this.#hasNews || turnMs >= BUSY_TURN_MS
    this.#hasNews = this.#hasAccepted = false
    this.#inTurn.fill(0)
    this.#turnStart = now
    if (this.#isWatching) this.#afterTurn(this.#endTurn)
  }
}

/** Registered, since the gates of all bundles share one loop. */
const LOOP: unique symbol = Symbol.for('headgate.event-loop.1')

/** Nothing where the runtime has no loop of its own to watch. */
export function processLoop(): EventLoop | undefined {
  if (isolatesRequests()) return undefined
  const host = globalThis as typeof globalThis & { [LOOP]?: EventLoop }
  // Read by name, so that a bundler for the edge does not see Node's API.
  const [afterTurn, process] = ['setImmediate', 'process'].map((name) => Reflect.get(host, name))
  if (host[LOOP] || !afterTurn) return host[LOOP]
  const loop = new EventLoop(
    () => performance.now(),
    (callback) => afterTurn(callback),
  )
  process
    ?.getBuiltinModule?.('node:diagnostics_channel')
    ?.subscribe('net.server.socket', () => loop.noteConnection())
  host[LOOP] = loop
  return loop
}
