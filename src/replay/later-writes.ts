import { type LaterWrite, writeNow } from '../core/later-write.ts'
import { compareRecords, fieldOf, isFromProxy, type LogRecord, type Moment } from './record.ts'

export const MAX_WAITING_WRITES = 100_000

const MOMENT = /^(\d{1,14})\/(\d{1,16})$/

interface Waiting extends Moment {
  readonly write: LaterWrite
}

/** The moment in a field of the proxy's log. Nothing happens before the request's own time. */
export function momentIn(record: LogRecord, field: string): Moment | undefined {
  const match = isFromProxy(record) && MOMENT.exec(fieldOf(record, field) ?? '')
  return match ? { time: Math.max(Number(match[1]), record.time), sequence: Number(match[2]) + 1 } : undefined
}

/** Holds the settlements and bans that the proxy made later than their requests, each until its moment. */
export class WaitingWrites {
  /** How many were made early, for want of room. */
  early = 0
  /** The latest first. */
  readonly #waiting: Waiting[] = []
  readonly #max: number

  constructor(max: number = MAX_WAITING_WRITES) {
    this.#max = max
  }

  add(write: LaterWrite, moment: Moment, now: number): void {
    const waiting = this.#waiting
    let low = 0
    for (let high = waiting.length; low < high; ) {
      const middle = (low + high) >> 1
      if (compareRecords(waiting[middle], moment) > 0) low = middle + 1
      else high = middle
    }
    waiting.splice(low, 0, { ...moment, write })
    if (waiting.length <= this.#max) return
    this.early++
    this.#writeNext(now)
  }

  /** Makes the writes that came before a request. */
  catchUp(record: Moment): void {
    const waiting = this.#waiting
    while (waiting.length > 0 && compareRecords(waiting[waiting.length - 1], record) < 0) this.#writeNext()
  }

  #writeNext(now?: number): void {
    const { write, time } = this.#waiting.pop() as Waiting
    writeNow({ store: write.store, request: { ...write.request, now: now ?? time } })
  }
}
