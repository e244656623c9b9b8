// Records in their temporary form: a block holds them column by column, and leaves out empty columns.
import { deserialize, serialize } from 'node:v8'
import { createRecord, type LogRecord } from '../record.ts'
import type { Spool } from './spool.ts'

const GET = 0
const NUMBERS = 6
const LENGTH_BYTES = 4

function column<T>(records: readonly LogRecord[], read: (record: LogRecord) => T): T[] | undefined {
  return records.some((record) => read(record) !== undefined) ? records.map(read) : undefined
}

function toColumns(records: readonly LogRecord[]): Columns {
  const numbers = new Float64Array(records.length * NUMBERS)
  let at = 0
  for (const { time, status, file, line, size, sequence } of records) {
    numbers[at++] = time
    numbers[at++] = status ?? 0
    numbers[at++] = file
    numbers[at++] = line
    numbers[at++] = size
    numbers[at++] = sequence
  }
  return {
    numbers,
    address: records.map((record) => record.address),
    peer: column(records, (record) => record.peer),
    forwardedFor: column(records, (record) => record.forwardedFor),
    // A number is much cheaper to write and read back than a string.
    method: records.map(({ method }) => (method === 'GET' ? GET : method)),
    target: column(records, (record) => record.target),
    id: column(records, (record) => record.id),
    host: column(records, (record) => record.host),
    referrer: column(records, (record) => record.referrer),
    userAgent: column(records, (record) => record.userAgent),
    headers: column(records, (record) => record.headers),
  }
}

type Optional = 'peer' | 'forwardedFor' | 'target' | 'id' | 'host' | 'referrer' | 'userAgent' | 'headers'
type Columns = { [K in Optional]: LogRecord[K][] | undefined } & {
  numbers: Float64Array
  address: string[]
  method: (string | typeof GET | undefined)[]
}

function fromColumns(columns: Columns): LogRecord[] {
  const { numbers } = columns
  return columns.address.map((address, index) => {
    const at = index * NUMBERS
    const record = createRecord(numbers[at], address)
    record.status = numbers[at + 1] | 0 || undefined
    record.file = numbers[at + 2] | 0
    record.line = Math.trunc(numbers[at + 3])
    record.size = numbers[at + 4] | 0
    record.sequence = Math.trunc(numbers[at + 5])
    record.peer = columns.peer?.[index]
    record.forwardedFor = columns.forwardedFor?.[index]
    const method = columns.method[index]
    record.method = method === GET ? 'GET' : method
    record.target = columns.target?.[index]
    record.id = columns.id?.[index]
    record.host = columns.host?.[index]
    record.referrer = columns.referrer?.[index]
    record.userAgent = columns.userAgent?.[index]
    record.headers = columns.headers?.[index]
    return record
  })
}

export function writeBlock(spool: Spool, records: readonly LogRecord[]): void {
  const bytes = serialize(toColumns(records))
  const length = Buffer.allocUnsafe(LENGTH_BYTES)
  length.writeUInt32LE(bytes.length)
  spool.append(Buffer.concat([length, bytes]))
}

/** Every string comes back as its own copy, so one that is kept as a key holds no chunk of the log alive. */
export function readBlock(spool: Spool, position: number): { records: LogRecord[]; end: number } {
  const length = spool.read(position, LENGTH_BYTES).readUInt32LE()
  const start = position + LENGTH_BYTES
  return { records: fromColumns(deserialize(spool.read(start, length))), end: start + length }
}
