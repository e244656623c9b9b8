import { compareRecords, type LogRecord } from '../record.ts'
import { BlockWriter } from './block.ts'
import { deepestOverlap, mergeRuns, type Run } from './merge.ts'
import { Spool } from './spool.ts'

export interface SorterBounds {
  /** A block is written when it has this many bytes. */
  blockBytes: number
  /** The most runs, a block of each, that are held at once. */
  openRuns: number
  /** When this many new runs are listed they are merged at once, so that the list itself stays small. */
  listedRuns: number
  /** Beyond this, blocks go to a temporary file. */
  memoryBytes: number
}

const BOUNDS: SorterBounds = {
  blockBytes: 256 * 1024,
  openRuns: 64,
  listedRuns: 32_768,
  memoryBytes: 16 * 1024 * 1024,
}

/**
 * Puts any number of records in order of time, ties in the order given, in bounded memory. The last line of
 * a log may be its earliest, so nothing can be replayed until all is read. Each block is sorted and set aside,
 * and the blocks are merged on the way out.
 */
export class Sorter {
  readonly #bounds: SorterBounds
  #spool: Spool
  readonly #runs: Run[] = []
  #mergedRuns = 0
  readonly #block = new BlockWriter()

  constructor(bounds: SorterBounds = BOUNDS) {
    this.#bounds = bounds
    this.#spool = new Spool(bounds.memoryBytes)
  }

  add(record: LogRecord): void {
    this.#push(record)
    if (this.#runs.length - this.#mergedRuns < this.#bounds.listedRuns) return
    this.#mergeInGroups(this.#spool, this.#runs.splice(this.#mergedRuns))
    this.#mergedRuns = this.#runs.length
  }

  /** Ends the input. Only a log that is thoroughly out of order has work left, which `onProgress` follows. */
  finish(onProgress?: (records: number) => void): void {
    this.#flush()
    while (deepestOverlap(this.#runs) > this.#bounds.openRuns) {
      const source = this.#spool
      this.#spool = new Spool(this.#bounds.memoryBytes)
      try {
        this.#mergeInGroups(source, this.#runs.splice(0), onProgress)
      } finally {
        source.close()
      }
    }
  }

  /** All the records in order. It can be called again for another pass. */
  batches(): Iterable<LogRecord[]> {
    return mergeRuns(this.#spool, this.#runs)
  }

  close(): void {
    this.#spool.close()
  }

  #push(record: LogRecord): void {
    this.#block.add(record)
    if (this.#block.size >= this.#bounds.blockBytes) this.#flush()
  }

  /** Writes runs again as fewer, longer ones. Only neighbours are merged, which keeps ties in order. */
  #mergeInGroups(source: Spool, runs: Run[], onProgress?: (records: number) => void): void {
    const { openRuns } = this.#bounds
    let done = 0
    for (let first = 0; first < runs.length; first += openRuns) {
      for (const batch of mergeRuns(source, runs.slice(first, first + openRuns))) {
        for (const record of batch) this.#push(record)
        done += batch.length
        onProgress?.(done)
      }
      this.#flush()
    }
  }

  #flush(): void {
    if (this.#block.isEmpty) return
    const start = this.#spool.size
    const { first, last } = this.#block.writeTo(this.#spool)
    const end = this.#spool.size
    const previous = this.#runs.at(-1)
    if (previous?.end === start && compareRecords(previous.last, first) <= 0)
      Object.assign(previous, { end, last })
    else this.#runs.push({ start, end, first, last })
  }
}
