import { statSync } from 'node:fs'
import { HeadgateError } from '../base/errors.ts'
import { printable } from '../page/words.ts'
import { NO_FIELDS, type WantedFields } from './formats/extra-fields.ts'
import { SEE_THE_DOCS } from './formats/infer/words.ts'
import { SeenIds } from './formats/json.ts'
import { Sorter } from './order/sorter.ts'
import { openBytes } from './read/bytes.ts'
import { cutEntries } from './read/entries.ts'
import { type FileGaps, FileReader, type FileSummary } from './read/file.ts'
import { decodeText } from './read/text.ts'
import type { LogRecord } from './record.ts'

/** `total` is unknown for a pipe. Reading counts bytes, and the other stages count requests. */
export type OnProgress = (stage: 'Reading' | 'Sorting' | 'Replaying', done: number, total?: number) => void

export interface LogOptions {
  /** A format's name, a field map, or an nginx or Apache format string. Without one, each file's is worked out. */
  format?: string
  /** `false` drops all headers but X-Forwarded-For, which saves time and temporary space. */
  headers?: boolean
  fields?: WantedFields
  onProgress?: OnProgress
}

/** One or more files, read and put in order. */
export interface Log {
  readonly files: readonly FileSummary[]
  /** For each file, in the same order: the lines left out, and the requests without a path or a status. */
  readonly gaps: readonly FileGaps[]
  /** What was inferred about the files' layouts, in sentences for the user. */
  readonly notes: readonly string[]
  readonly requests: number
  /** How many of the requests name a user, and how many an API key. */
  readonly withUser: number
  readonly withApiKey: number
  /** How many of the requests carry X-Forwarded-For and do not say whom the server took for the client. */
  readonly forwarded: number
  /** The names of the headers that any request shows. */
  readonly headers: ReadonlySet<string>
  /** Those of the wanted fields that any request shows. */
  readonly fields: ReadonlySet<string>
  /** The places of the files in which any request has a status. */
  readonly filesWithStatus: ReadonlySet<number>
  readonly firstTime: number
  readonly lastTime: number
  /** The requests in order of time, ties in file order. Each call starts from the first. */
  batches(): Iterable<LogRecord[]>
  /** Frees the temporary file. */
  close(): void
}

const MAX_HEADER_NAMES = 10_000

function dropHeaders(record: LogRecord): void {
  record.host = record.referrer = record.userAgent = undefined
  // Every policy lets a CORS preflight pass, and only its headers tell it from another OPTIONS request.
  if (record.method !== 'OPTIONS') record.headers = undefined
}

function noteHeaders(
  names: Set<string>,
  { forwardedFor, host, referrer, userAgent, headers }: LogRecord,
): void {
  if (forwardedFor) names.add('x-forwarded-for')
  if (host) names.add('host')
  if (referrer) names.add('referer')
  if (userAgent) names.add('user-agent')
  if (!headers || names.size >= MAX_HEADER_NAMES) return
  for (const name in headers) if (name.length <= 100) names.add(name)
}

function totalBytes(paths: readonly string[]): number | undefined {
  try {
    const all = paths.map((path) => statSync(path === '-' ? '/dev/stdin' : path))
    return all.every((stats) => stats.isFile()) ? all.reduce((sum, { size }) => sum + size, 0) : undefined
  } catch {
    // Reading the file will say what is wrong with it.
    return undefined
  }
}

function noRequests({ file, leftOut }: FileGaps): HeadgateError {
  const reasons = leftOut.map(({ reason }) => reason).join('; ')
  const why = reasons
    ? `its lines are all left out, as ${reasons}`
    : 'it is empty, or all blank lines and comments'
  return new HeadgateError('LOG_EMPTY', `${file} holds no request: ${why}.`)
}

function nothingReadable({ name, malformed, examples }: FileSummary, refusal: string[] = []): HeadgateError {
  const seen = examples
    .slice(0, 3)
    .map(({ line, problem, text }) => `  line ${line}: ${printable(problem)}\n    ${printable(text)}`)
  const message = [
    `No line of ${name} could be read as a request (${malformed} tried).`,
    ...seen,
    ...refusal.map(printable),
    refusal.length > 0
      ? SEE_THE_DOCS
      : 'If it is an access log in a layout of your own, give its nginx or Apache format string with --format.',
  ]
  return new HeadgateError('LOG_NOT_RECOGNIZED', message.join('\n'))
}

/** Reads files, or standard input for `-`. The caller must close the result. */
export async function openLog(paths: readonly string[], options: LogOptions = {}): Promise<Log> {
  const { format, headers: wantsHeaders = true, fields: wanted = NO_FIELDS, onProgress } = options
  const sorter = new Sorter()
  const seen = new SeenIds()
  const files: FileSummary[] = []
  const gaps: FileGaps[] = []
  const notes: string[] = []
  const inferred = new Set<string>()
  const totals = {
    requests: 0,
    withUser: 0,
    withApiKey: 0,
    forwarded: 0,
    firstTime: Infinity,
    lastTime: -Infinity,
  }
  const headers = new Set<string>()
  const fields = new Set<string>()
  const filesWithStatus = new Set<number>()
  let hasStatus = false
  const size = totalBytes(paths)
  let bytesRead = 0
  const onRead = (bytes: number): void => {
    bytesRead += bytes
    onProgress?.('Reading', bytesRead, size)
  }
  const onRecord = (record: LogRecord): void => {
    record.file = files.length
    totals.requests++
    if (record.user !== undefined) totals.withUser++
    if (record.apiKey !== undefined) totals.withApiKey++
    if (record.forwardedFor !== undefined && (record.peer ?? record.address) === record.address)
      totals.forwarded++
    if (record.time < totals.firstTime) totals.firstTime = record.time
    if (record.time > totals.lastTime) totals.lastTime = record.time
    if (!wantsHeaders) dropHeaders(record)
    noteHeaders(headers, record)
    if (record.fields) for (const key in record.fields) fields.add(key)
    hasStatus ||= record.status !== undefined
    sorter.add(record)
  }
  try {
    for (const path of paths) {
      const name = path === '-' ? 'standard input' : printable(path)
      const reader = new FileReader(name, { format, wantsHeaders, fields: wanted, seen, inferred, onRecord })
      await cutEntries(decodeText(await openBytes(path, name, onRead)), (text, line) =>
        reader.add(text, line),
      )
      const file = reader.end()
      // An empty file among others is only a log that was rotated on a quiet day.
      if (file.requests === 0 && file.malformed > 0) throw nothingReadable(file, reader.refusal)
      notes.push(...reader.notes)
      if (hasStatus) filesWithStatus.add(files.length)
      hasStatus = false
      files.push(file)
      gaps.push(reader.gaps)
    }
    if (totals.requests === 0) throw noRequests(gaps.find(({ leftOut }) => leftOut.length > 0) ?? gaps[0])
    sorter.finish((done) => onProgress?.('Sorting', done, totals.requests))
  } catch (error) {
    sorter.close()
    throw error
  }
  return {
    files,
    gaps,
    notes,
    headers,
    fields,
    filesWithStatus,
    ...totals,
    batches: () => sorter.batches(),
    close: () => sorter.close(),
  }
}
