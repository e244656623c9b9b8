import { show } from '../../../base/errors.ts'
import { sleep } from '../../../base/sleep.ts'
import type { Warn } from '../../../base/warn.ts'
import type { Claim, StoreAnswer, StoreRequest } from '../../../limits/store.ts'
import type { Outcome } from '../backend.ts'
import { carriesUsage, isReservation } from '../operations.ts'
import { Backlog } from './backlog.ts'
import { Intake } from './intake.ts'
import type { KeyBacklog } from './key-backlog.ts'
import { Losses, Tally } from './losses.ts'
import { LostReplies } from './lost-replies.ts'
import { Writer, type WriterHost } from './writer.ts'

/** A flush ends when the store has answered no write for this long, and after `LONGEST_FLUSH_MS` at the latest. */
const FLUSH_PATIENCE_MS = 3000
const LONGEST_FLUSH_MS = 20_000
const POLL_MS = 20
const MOST_NAMED_KEYS = 10

export interface WriteBehindHost extends WriterHost {
  readonly label: string
  readonly warn: Warn
  /** Whether no part of the store takes writes. */
  isAllDown(): boolean
  /** Whether a caller's `settle` is on its way to the store. */
  isSettling(): boolean
  isClosed(): boolean
  onWaiting(): void
  /** Sends the probes that are due. */
  probe(): void
}

/** Keeps the usage that a store has missed, and writes it there afterwards, once. */
export class WriteBehind {
  readonly #host: WriteBehindHost
  readonly #replies = new LostReplies()
  readonly #losses: Losses
  readonly #backlog: Backlog
  readonly #intake: Intake
  readonly #writer: Writer
  #gaveUpAt = Number.NEGATIVE_INFINITY
  #lastWarning = ''

  constructor(host: WriteBehindHost) {
    this.#host = host
    this.#losses = new Losses(host.label, host.warn)
    this.#backlog = new Backlog(this.#losses)
    this.#intake = new Intake(this.#backlog, this.#replies, this.#losses)
    this.#writer = new Writer(host, this.#backlog, this.#replies, this.#losses)
  }

  get hasWork(): boolean {
    return !this.#backlog.isEmpty || !this.#replies.isEmpty || this.#losses.hasNews
  }

  /** Sees every request that a caller makes. */
  observe(request: StoreRequest): void {
    if (request.now !== undefined && !this.#backlog.isEmpty) this.#backlog.followClock(request, false)
  }

  /** Whether the request is a write of its own that failed, which it then follows up. */
  ownWriteFailed(request: StoreRequest, wasSent: boolean): boolean {
    if (!this.#writer.owns(request)) return false
    if (!wasSent) this.#replies.resolve(request, 'not-applied')
    return true
  }

  /** Whether a `settle` is of a reservation that the store does not have. */
  holds(claim: Claim): boolean {
    return isReservation(claim) && this.#intake.reservations.has(claim)
  }

  take(request: StoreRequest, answer: StoreAnswer, wasSent: boolean): void {
    this.#keeping(request, () => this.#intake.take(request, answer, wasSent))
  }

  refund(request: StoreRequest, wasSent: boolean): void {
    this.#keeping(request, () => this.#intake.refund(request, wasSent))
  }

  refundDegraded(request: StoreRequest): boolean {
    return this.#keeping(request, () => this.#intake.refundDegraded(request))
  }

  settle(request: StoreRequest, wasSent: boolean): boolean {
    return this.#keeping(request, () => this.#intake.settle(request, wasSent))
  }

  /** Follows up a request that a back end made of its own accord, and that failed. */
  partFailed(request: StoreRequest, error: Error): void {
    if (!carriesUsage(request)) return
    if (request.operation === 'refund') this.refund(request, true)
    else this.#keeping(request, () => this.#intake.take(request, undefined, true))
    this.learn([request], error)
  }

  learn(requests: readonly StoreRequest[], outcomes: readonly Outcome[] | Error): void {
    this.#replies.learn(requests, outcomes)
  }

  /** Does what is due. */
  run(isUrgent = false): void {
    this.#losses.report()
    this.#backlog.sweep()
    if (this.#host.isAllDown()) return
    this.#replies.inquire((request) => this.#host.isUp(request))
    void this.#writer.pass(isUrgent)
  }

  /** Writes what it can of these keys now. A caller on a serverless host may be the last to run. */
  async writeNow(claims: readonly Claim[]): Promise<void> {
    await Promise.all(this.#backlogsOf(claims).flatMap((backlog) => this.#writer.write(backlog)))
  }

  lacks(claims: readonly Claim[]): boolean {
    return !this.#backlog.isEmpty && this.#backlogsOf(claims).some(({ isWritten }) => !isWritten)
  }

  /** Writes all that waits for these keys, or for all keys of the budget so named. False when some is left. */
  async catchUp(of: readonly Claim[] | string): Promise<boolean> {
    const isAll = typeof of === 'string'
    let left = isAll
      ? [...this.#backlog.keys].filter(({ budget }) => budget.name === of)
      : this.#backlogsOf(of)
    const isDone = (): boolean => {
      left = left.filter(({ isWritten }) => !isWritten)
      return left.length === 0
    }
    await this.#persist(
      () => isDone() || !left.every((backlog) => this.#writer.isUp(backlog)),
      () => {
        if (!isAll) for (const backlog of left) this.#writer.write(backlog)
        this.run(isAll)
      },
    )
    return isDone()
  }

  /** Writes all that it can within a bounded time, and warns of the rest, which it keeps. */
  async flush(): Promise<void> {
    // A shutdown may flush and then close, and need not wait twice for what has just failed.
    const isStuck = (backlog: KeyBacklog): boolean => backlog.failures > 0 || !this.#writer.isUp(backlog)
    const hasJustFailed = performance.now() - this.#gaveUpAt < FLUSH_PATIENCE_MS && !this.#backlog.isWritten
    const isHopeless = hasJustFailed && this.#unwritten().every(isStuck)
    if (!isHopeless) {
      await this.#persist(
        () => !this.#host.isSettling() && this.#replies.isEmpty && this.#backlog.isWritten,
        () => {
          this.#host.probe()
          this.run(true)
        },
      )
    }
    this.#warnOfUnwritten()
  }

  /** Warns of what is left, and forgets it. */
  giveUp(): void {
    this.#warnOfUnwritten()
    this.#lastWarning = ''
    this.#backlog.clear()
    this.#replies.clear()
  }

  clear(name: string): void {
    this.#backlog.clear(name)
    this.#intake.reservations.clear(name)
  }

  #keeping<T>(request: StoreRequest, keep: () => T): T {
    this.#backlog.followClock(request, true)
    const result = keep()
    for (const backlog of this.#backlogsOf(request.claims)) this.#backlog.tidy(backlog)
    if (this.#host.isClosed()) this.giveUp()
    else this.#host.onWaiting()
    return result
  }

  #backlogsOf(claims: readonly Claim[]): KeyBacklog[] {
    return claims.flatMap((claim) => this.#backlog.find(claim) ?? [])
  }

  #unwritten(): KeyBacklog[] {
    return [...this.#backlog.keys].filter(({ isWritten }) => !isWritten)
  }

  /** Repeats `step` until `isDone`, for as long as the store makes progress. */
  async #persist(isDone: () => boolean, step: () => void): Promise<void> {
    const startedAt = performance.now()
    let { progress } = this.#writer
    let idleMs = 0
    for (let lookedAt = startedAt; !isDone(); await sleep(POLL_MS)) {
      const now = performance.now()
      // A look that comes late is this process's delay, and not the store's.
      idleMs = progress === this.#writer.progress ? idleMs + Math.min(now - lookedAt, 2 * POLL_MS) : 0
      progress = this.#writer.progress
      lookedAt = now
      if (idleMs >= FLUSH_PATIENCE_MS || now - startedAt >= LONGEST_FLUSH_MS) return
      step()
    }
  }

  #warnOfUnwritten(): void {
    this.#losses.report(true)
    const left = this.#unwritten()
    if (left.length === 0) return
    this.#gaveUpAt = performance.now()
    const tally = new Tally()
    for (const { budget, units } of left) tally.add(budget.name, units)
    const keys = `${left.length} ${left.length === 1 ? 'key' : 'keys'}`
    const named = left
      .slice(0, MOST_NAMED_KEYS)
      .map(({ key }) => show(key))
      .join(', ')
    // An estimate that may have been charged and the refund of it both count, so the sum is only a bound.
    const problem = `${this.#host.label} has not confirmed changes of ${tally} for ${keys} (${named}${left.length > MOST_NAMED_KEYS ? ', …' : ''}).`
    const message = `${problem} If this process ends now, the record is wrong by at most that much.`
    if (message !== this.#lastWarning) this.#host.warn('USAGE_UNWRITTEN', message)
    this.#lastWarning = message
  }
}
