import type { Awaitable } from '../../../base/awaitable.ts'
import { type Claim, createClaim, type StoreAnswer, type StoreRequest } from '../../../limits/store.ts'
import { endOfWindow } from './amounts.ts'
import type { Backlog } from './backlog.ts'
import type { Amount, KeyBacklog, Write } from './key-backlog.ts'
import { tellLate } from './late-answers.ts'
import type { Losses } from './losses.ts'
import type { LostReplies } from './lost-replies.ts'

/** Few enough that requests do not queue behind them, and that a second outage leaves little in doubt. */
const WRITES_AT_ONCE = 512
/** A pass may end with the request that began it, on an edge runtime. After this long another may start. */
const PASS_PATIENCE_MS = 5000
const FIRST_REST_MS = 125
const LONGEST_REST_MS = 10_000
/** This close to the end of a window, the store's clock may be in the next one. */
const SKEW_SHARE = 0.01

export interface WriterHost {
  /** Whether the part of the store that a request goes to takes writes. */
  isUp(request: StoreRequest): boolean
  send(request: StoreRequest): Awaitable<StoreAnswer[]>
}

/** Sends the backlog to the store. */
export class Writer {
  /** How many writes the store has answered. */
  progress = 0
  readonly #host: WriterHost
  readonly #backlog: Backlog
  readonly #replies: LostReplies
  readonly #losses: Losses
  readonly #own = new WeakSet<StoreRequest>()
  #passingUntil = 0

  constructor(host: WriterHost, backlog: Backlog, replies: LostReplies, losses: Losses) {
    this.#host = host
    this.#backlog = backlog
    this.#replies = replies
    this.#losses = losses
  }

  owns(request: StoreRequest): boolean {
    return this.#own.has(request)
  }

  isUp({ budget, key }: KeyBacklog): boolean {
    return this.#host.isUp({ operation: 'settle', claims: [createClaim(budget, key, 0, [])], now: undefined })
  }

  /** Goes through all the keys, unless it is doing so already. */
  async pass(isUrgent: boolean): Promise<void> {
    if (performance.now() < this.#passingUntil) return
    let sent: Promise<void>[] = []
    for (const backlog of this.#backlog.keys) {
      if (isUrgent || performance.now() >= backlog.restsUntil)
        for (const each of this.write(backlog)) sent.push(each)
      if (sent.length < WRITES_AT_ONCE) continue
      this.#passingUntil = performance.now() + PASS_PATIENCE_MS
      await Promise.all(sent)
      sent = []
    }
    this.#passingUntil = 0
  }

  /** Sends what can be sent of one key. Each promise resolves when its write is answered or times out. */
  write(backlog: KeyBacklog): Promise<void>[] {
    if (!this.isUp(backlog)) return []
    const clock = this.#backlog.clockOf(backlog)
    const now = clock.now ?? Date.now()
    this.#backlog.prune(backlog, now)
    const notes = [...(backlog.notes?.values() ?? [])].filter(
      ({ isSent, repeatAt = 0 }) => !isSent && repeatAt <= performance.now(),
    )
    const writes = [...notes, ...this.#groups(backlog).map((group) => this.#writeOf(backlog, group, now))]
    // All are counted as awaited before any is sent, since one that fails at once must not leave the key empty.
    const requests = writes.map((write) => this.#expect(backlog, write, clock))
    this.#backlog.tidy(backlog)
    return requests.map((request) => this.#send(request))
  }

  /** Takes out the amounts that can be sent, with those of different meters together where one request will do. */
  #groups(backlog: KeyBacklog): Amount[][] {
    const groups: Amount[][] = []
    const open = new Map<string, Amount[]>()
    for (const amount of [...backlog.amounts.values()]) {
      const { units, at, meter } = amount
      // A count stops at zero, so nothing is taken back while the charge may still be on its way.
      if (units < 0 && backlog.awaited > 0) continue
      this.#backlog.remove(backlog, amount)
      // Without a mark, the estimate never counted in the store or no longer does.
      if (units < 0 && this.#backlog.markOf(backlog.key, amount) === undefined) continue
      const id = units < 0 ? `${units}` : `${units} ${at}`
      let group = open.get(id)
      if (!group || group.some((each) => each.meter.space === meter.space)) {
        group = []
        groups.push(group)
        open.set(id, group)
      }
      group.push(amount)
    }
    return groups
  }

  #writeOf(backlog: KeyBacklog, group: Amount[], now: number): Write {
    const { budget, key } = backlog
    const [{ units, at }] = group
    const meters = group.map(({ meter }) => meter)
    const claim: Claim =
      units > 0
        ? createClaim(budget, key, 0, meters, { actual: units, at })
        : {
            ...createClaim(budget, key, -units, meters, { actual: 0 }),
            marks: group.map((amount) => this.#backlog.markOf(key, amount) as number),
          }
    return {
      operation: 'settle',
      claim,
      units: Math.abs(units),
      done: (result) => {
        if (result === 'not-applied') return this.#backlog.restore(backlog, group)
        if (result === 'unknown') return this.#losses.add('USAGE_UNCONFIRMED', budget.name, Math.abs(units))
        for (const [index, amount] of group.entries()) {
          const { meter, isEstimate } = amount
          if (isEstimate && units > 0 && endOfWindow(meter, at) - now > meter.windowMs * SKEW_SHARE)
            this.#backlog.rememberMark(key, amount, result.claims[0]?.marks[index])
        }
        tellLate(claim, result.claims[0])
      },
    }
  }

  #expect(backlog: KeyBacklog, write: Write, clock: Pick<StoreRequest, 'now' | 'systemClock'>): StoreRequest {
    const request: StoreRequest = { operation: write.operation, claims: [write.claim], ...clock }
    const release = write.repeatAt === undefined ? this.#backlog.hold(write.claim, write.units) : undefined
    write.isSent = true
    this.#own.add(request)
    this.#replies.expect(
      request,
      (result) => {
        write.isSent = false
        const failed = typeof result === 'string'
        backlog.failures = failed ? backlog.failures + 1 : 0
        // Damaged state fails every write of its key until it is reset.
        backlog.restsUntil = failed
          ? performance.now() + Math.min(FIRST_REST_MS * 2 ** backlog.failures, LONGEST_REST_MS)
          : 0
        if (!failed && release) this.progress++
        write.done(result)
        release?.()
        this.#backlog.tidy(backlog)
      },
      true,
    )
    return request
  }

  async #send(request: StoreRequest): Promise<void> {
    try {
      const [answer] = await this.#host.send(request)
      if (!answer.degraded) this.#replies.resolve(request, answer)
    } catch {
      // The store gave an answer that cannot be read.
      this.#replies.resolve(request, 'unknown')
    }
  }
}
