import { compareRecords, type LogRecord, type Moment } from '../record.ts'
import { BlockReader } from './block.ts'
import type { Spool } from './spool.ts'

/** Blocks that follow each other in a spool, with their records in order of time. */
export interface Run {
  start: number
  end: number
  first: Moment
  last: Moment
}

/** Few enough that they are gone before the garbage collector looks. */
const BATCH_RECORDS = 128
const BATCH_BYTES = 256 * 1024

interface Cursor {
  readonly run: Run
  /** A whole record once the run is open. */
  next: Moment
  block: BlockReader | undefined
  /** Where the run's next block is. */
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
    .map((run): Cursor => ({ run, next: run.first, block: undefined, position: run.start }))
    .sort((a, b) => (precedes(a, b) ? -1 : 1))
  const spares: BlockReader[] = []
  const advance = (cursor: Cursor, block: BlockReader): void => {
    if (block.isSpent) cursor.position = block.load(spool, cursor.position)
    cursor.next = block.next()
  }
  const nextBatch = (): LogRecord[] => {
    const batch: LogRecord[] = []
    for (let bytes = 0; heap.length > 0 && batch.length < BATCH_RECORDS && bytes < BATCH_BYTES; ) {
      const cursor = heap[0]
      if (!cursor.block) {
        cursor.block = spares.pop() ?? new BlockReader()
        advance(cursor, cursor.block)
      }
      const { block } = cursor
      batch.push(cursor.next as LogRecord)
      bytes += block.rowSize
      if (!block.isSpent || cursor.position < cursor.run.end) advance(cursor, block)
      else {
        spares.push(block)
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
