import { detached } from '../../base/detached.ts'
import { chooseAtOnce, chooseFormat } from '../formats/choose.ts'
import { type Format, HEADER, IGNORED, type Parsed, UNFINISHED } from '../formats/format.ts'
import { givenFormat, knownFormats, type Reading } from '../formats/given.ts'
import type { LogRecord } from '../record.ts'
import { masked } from './secrets.ts'

export interface MalformedLine {
  line: number
  problem: string
  /** The start of the line, with what may be a credential masked. */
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

export interface FileOptions extends Reading {
  /** As `--format` gives it. Without one, the format is detected or inferred. */
  format: string | undefined
  /** The layouts inferred so far, to which the reader adds its own. */
  inferred: Set<string>
  onRecord(record: LogRecord): void
}

type Entry = [text: string | undefined, line: number]

const EXAMPLES = 20
const EXAMPLE_LENGTH = 120
/** A known format shows in a few lines. Inference takes more, and a new sample while it finds no request. */
const FIRST_SAMPLE_LINES = 50
const SAMPLE_LINES = 1000
const SAMPLE_SIZE = 1024 * 1024
const MAX_SAMPLES = 10
/** Longer lines are read, but have no say in the choice of a format. */
const LONGEST_SAMPLE_LINE = 32 * 1024
const MAX_LINES_IN_A_ROW = 50
/** Words under a capital or a rule, with none of the marks of a request; or the names of the columns. */
const TITLE = /^(?:[\p{Lu}=*~][^"[{]{0,200}|id\s+(?:address|ip|client)\s+[a-z_]+)$/u

const COLOUR_CODE = /\p{Cc}\[[\d;]{0,30}m/gu
const MARK = /^\ufeff/

function plainText(text: string): string {
  return text.replace(COLOUR_CODE, '').replace(/[\u00a0\u202f]/g, ' ')
}

/** Gives a second try to a line that was copied from a terminal or a page, with its colours, fences or fixed spaces. */
function parse(format: Format, text: string): Parsed {
  const parsed = format.parse(text)
  if (typeof parsed === 'symbol' || (typeof parsed === 'object' && parsed.target && parsed.status))
    return parsed
  if (text.startsWith('```') || text.startsWith('// ')) return IGNORED
  const plain = typeof parsed === 'object' && !text.includes('\x1b') ? text : plainText(text)
  return plain === text ? parsed : format.parse(format.isTable ? plain : plain.trim())
}

/** Sorts the entries of one file into requests, malformed lines and lines that say nothing. */
export class FileReader {
  readonly summary: FileSummary
  readonly gaps: FileGaps
  /** What to tell the user of an inferred layout. */
  notes: string[] = []
  /** What was seen in a file in which no request could be read. */
  refusal: string[] | undefined
  readonly #options: FileOptions
  #format: Format | undefined
  #known: Format | undefined
  #sample: Entry[] = []
  #sampleSize = 0
  #samples = 0
  /** The lines so far of a table's row that has a line break in a cell. */
  #row: [text: string, line: number][] = []

  constructor(name: string, options: FileOptions) {
    this.summary = { name, format: undefined, requests: 0, malformed: 0, examples: [], title: undefined }
    this.gaps = { file: name, leftOut: [], withoutPath: 0, withoutStatus: 0 }
    this.#options = options
    this.#format = options.format === undefined ? undefined : givenFormat(options.format, options)
  }

  add(entry: string | undefined, line: number): void {
    if (this.#format) this.#read(this.#format, entry, line)
    else if (entry?.trim() !== '') {
      const count = this.#sample.push([entry, line])
      this.#sampleSize += entry?.length ?? 0
      const isFull = count >= SAMPLE_LINES || this.#sampleSize >= SAMPLE_SIZE
      if (isFull || count === FIRST_SAMPLE_LINES) this.#choose(isFull)
    }
  }

  end(): FileSummary {
    if (!this.#format) this.#choose(true)
    while (this.#format && this.#row.length > 0) this.#breakRow(this.#format)
    const { summary } = this
    if (summary.requests === 0 && summary.title) {
      summary.examples.unshift(summary.title)
      summary.malformed++
      summary.title = undefined
    }
    return summary
  }

  #choose(isFull: boolean): void {
    const options = this.#options
    const texts = this.#sample.flatMap(([text]) =>
      text === undefined || text.length > LONGEST_SAMPLE_LINE ? [] : text.replace(MARK, ''),
    )
    let chosen = chooseAtOnce(texts.slice(0, FIRST_SAMPLE_LINES))
    if (!chosen && isFull) chosen = chooseFormat(this.summary.name, texts.map(plainText), options.inferred)
    if (!chosen) return
    this.refusal ??= chosen.refusal
    if (chosen.notes && chosen.format && !options.inferred.has(chosen.format)) {
      this.notes = chosen.notes
      options.inferred.add(chosen.format)
    }
    this.#known ??= knownFormats(options)
    const format = chosen.format === undefined ? this.#known : givenFormat(chosen.format, options)
    if (!chosen.refusal || ++this.#samples === MAX_SAMPLES) this.#format = format
    this.#sampleSize = 0
    for (const [text, line] of this.#sample.splice(0)) this.#read(format, text, line)
  }

  #read(format: Format, entry: string | undefined, line: number): void {
    const text = entry?.trim()
    if (text === '') return
    if (entry === undefined || text === undefined) this.#reject('', line, 'it is longer than 1 MiB')
    else if (format.isTable) this.#readRow(format, entry[0] === '\ufeff' ? entry.slice(1) : entry, line)
    else if (text[0] === '#') format.directive?.(text)
    else this.#take(parse(format, text), text, line)
  }

  #readRow(format: Format, text: string, line: number): void {
    const row = this.#row
    const whole = row.length === 0 ? text : [...row.map(([part]) => part), text].join('\n')
    const parsed = parse(format, whole)
    if (parsed !== UNFINISHED) {
      this.#take(parsed, whole, row[0]?.[1] ?? line)
      if (row.length > 0) this.#row = []
    } else if (row.push([text, line]) >= MAX_LINES_IN_A_ROW) this.#breakRow(format)
  }

  /** The quote was a stray one, so the lines after it are rows of their own. */
  #breakRow(format: Format): void {
    const [[text, line], ...rest] = this.#row.splice(0)
    this.#reject(text, line, 'it has a quote that is never closed')
    for (const [each, number] of rest) this.#readRow(format, each, number)
  }

  #take(parsed: Parsed, text: string, line: number): void {
    if (typeof parsed === 'object') {
      if (this.summary.requests++ === 0) this.summary.format = (this.#format ?? this.#known)?.name
      if (parsed.target === undefined) this.gaps.withoutPath++
      if (parsed.status === undefined) this.gaps.withoutStatus++
      parsed.line = line
      this.#options.onRecord(parsed)
    } else if (typeof parsed !== 'symbol') this.#reject(text, line, parsed)
    else if (parsed === HEADER) this.#takeTitle()
    else if (parsed !== IGNORED) this.#leaveOut(parsed.description ?? '')
  }

  #takeTitle(): void {
    const { summary } = this
    if (summary.requests > 0 || summary.malformed > EXAMPLES) return
    summary.title ??= summary.examples[0]
    summary.examples = []
    summary.malformed = 0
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
    const problem = detached(masked(found ?? 'it is not a request in any known format'))
    const example = { line, problem, text: detached(masked(text).slice(0, EXAMPLE_LENGTH)) }
    if (isTitle) summary.title = example
    else summary.examples.push(example)
  }
}
