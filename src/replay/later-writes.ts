import { type LaterWrite, writeNow } from '../core/later-write.ts'
import { compareRecords, fieldOf, isFromProxy, type LogRecord, type Moment } from './record.ts'

const MOMENT = /^(\d{1,14})\/(\d{1,16})$/

interface Waiting extends Moment {
  readonly write: LaterWrite
  readonly arrival: number
}

/** The moment in a field of the proxy's log. Nothing happens before the request's own time. */
export function momentIn(record: LogRecord, field: string): Moment | undefined {
  const match = isFromProxy(record) && MOMENT.exec(fieldOf(record, field) ?? '')
  return match ? { time: Math.max(Number(match[1]), record.time), sequence: Number(match[2]) + 1 } : undefined
}

const isBefore = (a: Waiting, b: Waiting): boolean => (compareRecords(a, b) || a.arrival - b.arrival) < 0

/** Holds the settlements and bans that the proxy made later than their requests, each until its moment. */
export class WaitingWrites {
  /** A binary heap, the earliest first. */
  readonly #heap: Waiting[] = []
  #arrivals = 0

  add(write: LaterWrite, { time, sequence }: Moment): void {
    const heap = this.#heap
    const added = { time, sequence, write, arrival: this.#arrivals++ }
    let at = heap.length
    for (; at > 0 && isBefore(added, heap[(at - 1) >> 1]); at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1]
    heap[at] = added
  }

  /** Makes the writes that came before a request. */
  catchUp(record: Moment): void {
    while (this.#heap.length > 0 && compareRecords(this.#heap[0], record) < 0) {
      const { write, time } = this.#takeEarliest()
      writeNow({ store: write.store, request: { ...write.request, now: time } })
    }
  }

  #takeEarliest(): Waiting {
    const heap = this.#heap
    const [earliest] = heap
    const last = heap.pop() as Waiting
    if (heap.length === 0) return earliest
    let at = 0
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++
      if (!isBefore(heap[child], last)) break
      heap[at] = heap[child]
      at = child
    }
    heap[at] = last
    return earliest
  }
}
