import { compareRecords, type LogRecord, type Moment } from '../record.ts'
import { readBlock } from './block.ts'
import type { Spool } from './spool.ts'

/** Blocks that follow each other in a spool, with their records in order of time. */
export interface Run {
  start: number
  end: number
  first: Moment
  last: Moment
}

const BATCH_RECORDS = 512
const BATCH_SIZE = 256 * 1024

interface Cursor {
  readonly run: Run
  next: Moment
  records: LogRecord[]
  index: number
  position: number
}

/** A run that starts earlier in the spool was read earlier, so it wins a tie. */
function precedes(a: Cursor, b: Cursor): boolean {
  return (compareRecords(a.next, b.next) || a.run.start - b.run.start) < 0
}

function sinkTop(heap: Cursor[]): void {
  const cursor = heap[0]
  let at = 0
  for (let child = 1; child < heap.length; child = at * 2 + 1) {
    if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++
    if (!precedes(heap[child], cursor)) break
    heap[at] = heap[child]
    at = child
  }
  heap[at] = cursor
}

/** Merges runs into batches. A run is read only once its turn comes, so only runs that overlap take memory. */
export function* mergeRuns(spool: Spool, runs: readonly Run[]): Generator<LogRecord[]> {
  const heap = runs
    .map((run): Cursor => ({ run, next: run.first, records: [], index: 0, position: run.start }))
    .sort((a, b) => (precedes(a, b) ? -1 : 1))
  const refill = (cursor: Cursor): void => {
    const { records, end } = readBlock(spool, cursor.position)
    cursor.records = records
    cursor.position = end
    cursor.index = 0
  }
  const nextBatch = (): LogRecord[] => {
    const batch: LogRecord[] = []
    for (let size = 0; heap.length > 0 && batch.length < BATCH_RECORDS && size < BATCH_SIZE; ) {
      const cursor = heap[0]
      if (cursor.records.length === 0) refill(cursor)
      const record = cursor.records[cursor.index++]
      batch.push(record)
      size += record.size
      if (cursor.index === cursor.records.length && cursor.position < cursor.run.end) refill(cursor)
      if (cursor.index < cursor.records.length) cursor.next = cursor.records[cursor.index]
      else {
        // A spent cursor may be an old object, which would keep its records alive until a full collection.
        cursor.records = []
        cursor.next = cursor.run.last
        const last = heap.pop() as Cursor
        if (last === cursor) break
        heap[0] = last
      }
      sinkTop(heap)
    }
    return batch
  }
  while (heap.length > 0) yield nextBatch()
}

/** The most runs that a merge would have open at once. */
export function deepestOverlap(runs: readonly Run[]): number {
  const firsts = Float64Array.from(runs, (run) => run.first.time).sort()
  const lasts = Float64Array.from(runs, (run) => run.last.time).sort()
  let deepest = 0
  let closed = 0
  for (const [opened, time] of firsts.entries()) {
    while (lasts[closed] < time) closed++
    deepest = Math.max(deepest, opened + 1 - closed)
  }
  return deepest
}
