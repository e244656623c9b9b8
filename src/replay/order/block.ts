// Records in their temporary form. A block is its length and the place of its index, a row for each record as it
// came, and the index: the places of the rows in order of time. Rows are bytes, so the garbage collector never
// sees a record that waits.
import { createRecord, type LogRecord, type Moment } from '../record.ts'
import type { Spool } from './spool.ts'

const WORD = 4
const HEAD_BYTES = 2 * WORD
const FIRST_CAPACITY = 4096

// The fixed part of a row. Its texts follow, each after a word that holds its size and flags.
const TIME = 0
const SEQUENCE = 8
const LINE = 16
const FILE = 24
const STATUS = 28
const PARTS = 30
const FIXED_BYTES = 31

// The optional parts of a row.
const DETAILS = 1
const FIELDS = 2
const IDENTITY = 4

const ABSENT = 0
const NARROW = 1
const WIDE = 2
const GET = 3
const KIND_BITS = 2
const KIND_MASK = 3

const NEEDS_TWO_BYTES = /[\u0100-\uffff]/
/** Up to here, a loop copies a text sooner than a call to `Buffer.write` does. */
const SHORT_TEXT = 48

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
}

function hasDetails({ peer, forwardedFor, id, host, referrer, userAgent, headers }: LogRecord): boolean {
  return (peer ?? forwardedFor ?? id ?? host ?? referrer ?? userAgent ?? headers) !== undefined
}

/** Gathers one block after another in the same memory. */
export class BlockWriter {
  size: number = HEAD_BYTES
  #bytes = Buffer.alloc(FIRST_CAPACITY)
  #view = viewOf(this.#bytes)
  readonly #rows: number[] = []

  get isEmpty(): boolean {
    return this.#rows.length === 0
  }

  add(record: LogRecord): void {
    const row = this.#reserve(FIXED_BYTES)
    const view = this.#view
    const isDetailed = hasDetails(record)
    const isIdentified = (record.user ?? record.apiKey) !== undefined
    this.#rows.push(row)
    view.setFloat64(row + TIME, record.time, true)
    view.setFloat64(row + SEQUENCE, record.sequence, true)
    view.setFloat64(row + LINE, record.line, true)
    view.setInt32(row + FILE, record.file, true)
    view.setUint16(row + STATUS, record.status ?? 0, true)
    view.setUint8(
      row + PARTS,
      (isDetailed ? DETAILS : 0) | (record.fields ? FIELDS : 0) | (isIdentified ? IDENTITY : 0),
    )
    this.#addText(record.address)
    this.#addText(record.method)
    this.#addText(record.target)
    if (record.fields) this.#addText(JSON.stringify(record.fields))
    if (isIdentified) {
      this.#addText(record.user)
      this.#addText(record.apiKey)
    }
    if (!isDetailed) return
    this.#addText(record.peer)
    this.#addText(record.forwardedFor)
    this.#addText(record.id)
    this.#addText(record.host)
    this.#addText(record.referrer)
    this.#addText(record.userAgent)
    this.#addText(record.headers && JSON.stringify(record.headers))
  }

  /** Writes the block and begins the next. Gives the times of its first and last record. */
  writeTo(spool: Spool): { first: Moment; last: Moment } {
    const rows = this.#rows
    const index = this.#reserve(rows.length * WORD)
    const view = this.#view
    const numberAt = (at: number): number => view.getFloat64(at, true)
    const momentOf = (row: number): Moment => ({
      time: numberAt(row + TIME),
      sequence: numberAt(row + SEQUENCE),
    })
    rows.sort(
      (a, b) => numberAt(a + TIME) - numberAt(b + TIME) || numberAt(a + SEQUENCE) - numberAt(b + SEQUENCE),
    )
    for (let rank = 0; rank < rows.length; rank++) view.setInt32(index + rank * WORD, rows[rank], true)
    view.setInt32(0, this.size, true)
    view.setInt32(WORD, index, true)
    spool.append(this.#bytes.subarray(0, this.size))
    const span = { first: momentOf(rows[0]), last: momentOf(rows[rows.length - 1]) }
    rows.length = 0
    this.size = HEAD_BYTES
    return span
  }

  /** Adds so many bytes to the block, and gives their place. */
  #reserve(count: number): number {
    const at = this.size
    this.size += count
    if (this.size > this.#bytes.length) {
      this.#bytes = Buffer.concat([this.#bytes], this.size * 2)
      this.#view = viewOf(this.#bytes)
    }
    return at
  }

  #addText(text: string | undefined): void {
    const head = this.#reserve(WORD)
    const kind = text === undefined ? ABSENT : text === 'GET' ? GET : this.#addCharacters(text)
    this.#view.setInt32(head, ((this.size - head - WORD) << KIND_BITS) | kind, true)
  }

  #addCharacters(text: string): typeof NARROW | typeof WIDE {
    const { length } = text
    const start = this.#reserve(length)
    const bytes = this.#bytes
    if (length <= SHORT_TEXT) {
      let bits = 0
      for (let at = 0; at < length; at++) {
        const code = text.charCodeAt(at)
        bits |= code
        bytes[start + at] = code
      }
      if (bits <= 0xff) return NARROW
    } else if (!NEEDS_TWO_BYTES.test(text)) {
      bytes.write(text, start, 'latin1')
      return NARROW
    }
    this.#reserve(length)
    this.#bytes.write(text, start, 'utf16le')
    return WIDE
  }
}

/** Reads one block after another into the same memory, and makes each record only when it is asked for. */
export class BlockReader {
  /** The bytes that the last record took. */
  rowSize = 0
  #bytes = Buffer.alloc(FIRST_CAPACITY)
  #view = viewOf(this.#bytes)
  #index = 0
  #end = 0
  #at = 0

  get isSpent(): boolean {
    return this.#index === this.#end
  }

  /** Gives the position that follows the block. */
  load(spool: Spool, position: number): number {
    spool.read(this.#bytes, HEAD_BYTES, position)
    this.#end = this.#view.getInt32(0, true)
    this.#index = this.#view.getInt32(WORD, true)
    if (this.#end > this.#bytes.length) {
      // Blocks differ a little in size, and the next should fit too.
      this.#bytes = Buffer.alloc(this.#end + (this.#end >> 3))
      this.#view = viewOf(this.#bytes)
    }
    spool.read(this.#bytes, this.#end, position)
    return position + this.#end
  }

  /** Every text is a copy of its own, so one that is kept as a key holds nothing else alive. */
  next(): LogRecord {
    const view = this.#view
    const row = view.getInt32(this.#index, true)
    this.#index += WORD
    this.#at = row + FIXED_BYTES
    const record = createRecord(view.getFloat64(row + TIME, true), this.#nextText() as string)
    record.sequence = Math.trunc(view.getFloat64(row + SEQUENCE, true))
    record.line = Math.trunc(view.getFloat64(row + LINE, true))
    record.file = view.getInt32(row + FILE, true)
    record.status = view.getUint16(row + STATUS, true) || undefined
    record.method = this.#nextText()
    record.target = this.#nextText()
    const parts = view.getUint8(row + PARTS)
    if (parts & FIELDS) record.fields = JSON.parse(this.#nextText() as string)
    if (parts & IDENTITY) {
      record.user = this.#nextText()
      record.apiKey = this.#nextText()
    }
    if (parts & DETAILS) {
      record.peer = this.#nextText()
      record.forwardedFor = this.#nextText()
      record.id = this.#nextText()
      record.host = this.#nextText()
      record.referrer = this.#nextText()
      record.userAgent = this.#nextText()
      const headers = this.#nextText()
      record.headers = headers && JSON.parse(headers)
    }
    this.rowSize = this.#at - row
    return record
  }

  #nextText(): string | undefined {
    const head = this.#view.getInt32(this.#at, true)
    const kind = head & KIND_MASK
    const start = this.#at + WORD
    this.#at = start + (head >> KIND_BITS)
    if (kind === NARROW) return this.#bytes.toString('latin1', start, this.#at)
    if (kind === WIDE) return this.#bytes.toString('utf16le', start, this.#at)
    return kind === GET ? 'GET' : undefined
  }
}
