import { closeSync, openSync, readSync } from 'node:fs'
import { pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { HeadgateError } from '../../base/errors.ts'

/** A chunk is good only until the next is asked for. */
export type Bytes = AsyncIterable<Buffer>

const CHUNK_BYTES = 64 * 1024

const OTHER_PACKINGS: [RegExp, name: string, command: string][] = [
  [/^28b52ffd/, 'zstd', 'zstd -dc'],
  [/^fd377a585a00/, 'xz', 'xz -dc'],
  [/^425a683.314159/, 'bzip2', 'bzip2 -dc'],
  [/^504b0304/, 'zip', 'unzip -p'],
]

/** The first bytes of Excel's old files, and the names that a workbook's zip file starts with. */
const OLD_WORKBOOK = 'd0cf11e0'
const WORKBOOK_PART = /^(?:\[Content_Types\]|_rels\/|docProps\/|xl\/|mimetype)/
const ZIP_NAME_AT = 30

const READ_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder. Name the log files in it',
  EACCES: 'permission is denied',
}

/** Gives at least the first `count` bytes, if there are so many, and the stream as it was. */
export async function peek(bytes: Bytes, count: number): Promise<{ head: Buffer; all: Bytes }> {
  const rest = bytes[Symbol.asyncIterator]()
  let head = Buffer.alloc(0)
  while (head.length < count) {
    const next = await rest.next()
    if (next.done) break
    head = Buffer.concat([head, next.value])
  }
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head
      yield* { [Symbol.asyncIterator]: () => rest }
    } finally {
      await rest.return?.()
    }
  }
  return { head, all: all() }
}

/** Fills one buffer again and again, since a new one for each chunk costs more than the read itself. */
function* readFile(path: string): Generator<Buffer> {
  const file = openSync(path, 'r')
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES)
  try {
    for (let count = readSync(file, buffer); count > 0; count = readSync(file, buffer))
      yield buffer.subarray(0, count)
  } finally {
    closeSync(file)
  }
}

async function* copies(bytes: Bytes): AsyncGenerator<Buffer> {
  for await (const chunk of bytes) yield Buffer.from(chunk)
}

async function* read(path: string, name: string, onRead: (bytes: number) => void): AsyncGenerator<Buffer> {
  try {
    for await (const chunk of path === '-' ? process.stdin : readFile(path)) {
      onRead(chunk.length)
      yield chunk
    }
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException
    throw new HeadgateError('LOG_UNREADABLE', `Cannot read ${name}: ${READ_FAULTS[code] ?? message}.`, {
      cause,
    })
  }
}

async function* gunzip(bytes: Bytes, name: string): AsyncGenerator<Buffer> {
  try {
    // The last stream of a pipeline throws the error of any other to its reader.
    yield* pipeline(Readable.from(copies(bytes)), createGunzip({ chunkSize: CHUNK_BYTES }), () => {})
  } catch (cause) {
    if (cause instanceof HeadgateError) throw cause
    const { code, message } = cause as NodeJS.ErrnoException
    const fault = code === 'Z_BUF_ERROR' ? 'is cut short' : `is damaged (${message})`
    const fix = 'Copy it again, or replay the part that can be read: gzip -dc FILE | headgate replay -'
    throw new HeadgateError('LOG_DAMAGED', `${name} is a gzip file that ${fault}. ${fix}`, { cause })
  }
}

/** The content of a file, or of standard input for `-`, unpacked if its first bytes say it is gzip. */
export async function openBytes(path: string, name: string, onRead: (bytes: number) => void): Promise<Bytes> {
  const { head, all } = await peek(read(path, name, onRead), 2 * ZIP_NAME_AT)
  const magic = head.toString('hex', 0, 8)
  const packing = OTHER_PACKINGS.find(([pattern]) => pattern.test(magic))
  const isWorkbook =
    magic.startsWith(OLD_WORKBOOK) ||
    (packing?.[1] === 'zip' && WORKBOOK_PART.test(head.toString('latin1', ZIP_NAME_AT, 2 * ZIP_NAME_AT)))
  if (!packing && !isWorkbook) return magic.startsWith('1f8b') ? gunzip(all, name) : all
  for await (const _ of all) break
  if (!packing || isWorkbook)
    throw new HeadgateError('LOG_UNREADABLE', `Cannot read ${name}: it is a workbook. Save its sheet as CSV.`)
  const fix = `Unpack it on the way in: ${packing[2]} FILE | headgate replay -`
  throw new HeadgateError('LOG_UNREADABLE', `Cannot read ${name}: it is packed with ${packing[1]}. ${fix}`)
}
