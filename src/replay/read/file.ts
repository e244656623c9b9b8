import { detached } from '../../base/detached.ts'
import { detectFormat } from '../formats/detect.ts'
import type { WantedFields } from '../formats/extra-fields.ts'
import { type Format, IGNORED, type Parsed } from '../formats/format.ts'
import type { SeenIds } from '../formats/json.ts'
import type { LogRecord } from '../record.ts'

export interface MalformedLine {
  line: number
  problem: string
  /** The start of the line. */
  text: string
}

/** What was found in one file. */
export interface FileSummary {
  name: string
  /** The format of its first request. */
  format: string | undefined
  requests: number
  malformed: number
  /** The first few of the malformed lines. */
  examples: MalformedLine[]
  /** A first line that was passed over as a title. */
  title: MalformedLine | undefined
}

/** What a file holds that a replay of it leaves out or cannot see. */
export interface FileGaps {
  /** The file's name. */
  file: string
  /** Lines that are sound but no client's request. `reason` names them in the plural, as in `cache refreshes`. */
  leftOut: { reason: string; lines: number }[]
  /** Requests for which no path could be read. */
  withoutPath: number
  /** Requests for which no status could be read, which includes those of clients that left first. */
  withoutStatus: number
}

export interface FileOptions {
  /** Without one, the format is detected. */
  format: Format | undefined
  wantsHeaders: boolean
  fields: WantedFields
  seen: SeenIds
  onRecord(record: LogRecord): void
}

const EXAMPLES = 20
const EXAMPLE_LENGTH = 120
const SAMPLE_LINES = 50
const SAMPLE_SIZE = 64 * 1024
/** Words under a capital or a rule, with none of the marks of a request; or the names of the columns. */
const TITLE = /^(?:[\p{Lu}=*~][^"[{]{0,200}|id\s+(?:address|ip|client)\s+[a-z_]+)$/u

const COLOUR_CODE = /\p{Cc}\[[\d;]{0,30}m/gu

/** A second try for a line that was copied from a terminal or a page, with its colours, fences or fixed spaces. */
function parseCopied(format: Format, text: string, problem: string | undefined): Parsed {
  if (text.startsWith('```') || text.startsWith('// ')) return IGNORED
  const plain = text.replace(COLOUR_CODE, '').replaceAll('\u00a0', ' ')
  return plain === text ? problem : format.parse(plain.trim())
}

/** Sorts the entries of one file into requests, malformed lines and lines that say nothing. */
export class FileReader {
  readonly summary: FileSummary
  readonly gaps: FileGaps
  readonly #options: FileOptions
  #format: Format | undefined
  #sample: [text: string | undefined, line: number][] = []
  #sampleSize = 0

  constructor(name: string, options: FileOptions) {
    this.summary = { name, format: undefined, requests: 0, malformed: 0, examples: [], title: undefined }
    this.gaps = { file: name, leftOut: [], withoutPath: 0, withoutStatus: 0 }
    this.#options = options
    this.#format = options.format
  }

  add(entry: string | undefined, line: number): void {
    const text = entry?.trim()
    if (text === '') return
    if (this.#format) this.#read(this.#format, text, line)
    else {
      this.#sample.push([text, line])
      this.#sampleSize += text?.length ?? 0
      if (this.#sample.length >= SAMPLE_LINES || this.#sampleSize >= SAMPLE_SIZE) this.#detect()
    }
  }

  end(): FileSummary {
    if (!this.#format) this.#detect()
    const { summary } = this
    if (summary.requests === 0 && summary.title) {
      summary.examples.unshift(summary.title)
      summary.malformed++
      summary.title = undefined
    }
    return summary
  }

  #detect(): void {
    const { wantsHeaders, fields, seen } = this.#options
    const texts = this.#sample.flatMap(([text]) => text ?? [])
    const format = detectFormat(texts, wantsHeaders, seen, fields)
    this.#format = format
    for (const [text, line] of this.#sample.splice(0)) this.#read(format, text, line)
  }

  #read(format: Format, text: string | undefined, line: number): void {
    if (text === undefined) this.#reject('', line, 'it is longer than 1 MiB')
    else if (text[0] === '#') format.directive?.(text)
    else {
      let parsed = format.parse(text)
      if (typeof parsed !== 'object' && typeof parsed !== 'symbol') parsed = parseCopied(format, text, parsed)
      if (typeof parsed === 'object') {
        if (this.summary.requests++ === 0) this.summary.format = format.name
        if (parsed.target === undefined) this.gaps.withoutPath++
        if (parsed.status === undefined) this.gaps.withoutStatus++
        parsed.line = line
        this.#options.onRecord(parsed)
      } else if (typeof parsed !== 'symbol') this.#reject(text, line, parsed)
      else if (parsed !== IGNORED) this.#leaveOut(parsed.description ?? '')
    }
  }

  #leaveOut(reason: string): void {
    const entry = this.gaps.leftOut.find((each) => each.reason === reason)
    if (entry) entry.lines++
    else this.gaps.leftOut.push({ reason, lines: 1 })
  }

  #reject(text: string, line: number, found: string | undefined): void {
    const { summary } = this
    const isFirst = summary.requests + summary.malformed === 0 && !summary.title
    const isTitle = isFirst && TITLE.test(text) && (found === undefined || this.#options.format !== undefined)
    if (!isTitle && summary.malformed++ >= EXAMPLES) return
    const problem = detached(found ?? 'it is not a request in any known format')
    const example = { line, problem, text: detached(text.slice(0, EXAMPLE_LENGTH)) }
    if (isTitle) summary.title = example
    else summary.examples.push(example)
  }
}
