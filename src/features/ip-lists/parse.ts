// Reads a list of ranges: plain text with comments, CSV, or JSON.

import { show } from '../../base/errors.ts'
import { ClientSet, parseRange } from '../../request/address.ts'

/** Why a list cannot be used, as the end of a sentence about it. */
export class ListFault extends Error {}

/** Entries between two pauses, which take a few milliseconds. */
const BATCH = 500
const COMMENT = /^(?:[#;!]|\/\/)/
const SEPARATORS = /[\s,;|"']+/
const LIKE_A_RANGE = /^\[?(?:\d+\.\d+\.\d+[./]|[\da-f]*:[\da-f]*:)/i
const TIME = /^\d\d?:\d\d:\d\d\b/
/** `FIRST - LAST`, or an address with a netmask. Its first address alone would be a misreading. */
const SPAN = /\d\s+[-–]\s+(?:\d+\.\d+\.|[\da-f]*:[\da-f]*:)|\d[\s,;"]+255\.\d+\.\d+\.\d/i
const MAX_TITLE_LINES = 10
const MAX_DEPTH = 8

const isLikeRange = (text: string): boolean => LIKE_A_RANGE.test(text) && !TIME.test(text)

function notARange(place: string, text: string): never {
  throw new ListFault(`has ${show(text)} ${place}, which is not an IP address or a CIDR`)
}

function* entriesOfLines(text: string): Generator<[entry: string, line: number]> {
  let titles = 0
  let hasEntries = false
  let number = 0
  for (const [whole] of text.matchAll(/[^\r\n]*(?:\r*\n|\r|$)/g)) {
    number++
    const line = whole.trim().replace(/^"/, '')
    if (line === '' || COMMENT.test(line)) continue
    const [data] = line.split(/#|\s;|\/\//, 1)
    // JSON under a title would otherwise give one range a line, and lose the rest.
    if (/^\{|^\[\s*["{]/.test(data)) throw new ListFault(`has JSON on line ${number}, below other text`)
    const cells = data.split(SEPARATORS).filter(Boolean)
    if (cells.length === 0) continue
    const first = cells.findIndex(isLikeRange)
    if (first < 0) {
      // A title or a row of headings stands above the data. Further down, such a line is damage.
      if (hasEntries || ++titles > MAX_TITLE_LINES) notARange(`on line ${number}`, line)
      continue
    }
    if (SPAN.test(data.slice(0, 200))) notARange(`on line ${number}`, line)
    hasEntries = true
    // A line of nothing but ranges is a list. In a table, later columns may be about something else.
    for (const cell of cells.every(isLikeRange) ? cells : [cells[first]]) yield [cell, number]
  }
}

function* entriesOfJson(value: unknown, key: string, depth: number): Generator<[entry: string, line: 0]> {
  if (typeof value === 'string') {
    const isMeant = /^ipv[46]Prefix$/.test(key) && value !== ''
    if (isMeant || (/^[\da-f.:/]+$/i.test(value.trim()) && isLikeRange(value.trim()))) yield [value.trim(), 0]
  } else if (value && typeof value === 'object' && depth < MAX_DEPTH) {
    if (Array.isArray(value)) for (const item of value) yield* entriesOfJson(item, key, depth + 1)
    else for (const [name, item] of Object.entries(value)) yield* entriesOfJson(item, name, depth + 1)
  }
}

function withoutLeadingComments(text: string): string {
  const start = text.search(/^[ \t]*(?!\/\/)[^\s#;!]/m)
  return start < 0 ? '' : text.slice(start)
}

function entriesOf(whole: string): Iterable<[entry: string, line: number]> {
  const text = withoutLeadingComments(whole)
  if (/^\s*</.test(text)) throw new ListFault('is a web page, and not a list of ranges')
  if (!/^\s*(?:\{|\[\s*(?:["{[\]]|$))/.test(text)) return entriesOfLines(whole)
  let data: { prefixes?: unknown; ipv6_prefixes?: unknown }
  try {
    data = JSON.parse(text)
  } catch {
    throw new ListFault('is not valid JSON')
  }
  return entriesOfJson(data.prefixes ? [data.prefixes, data.ipv6_prefixes] : data, '', 0)
}

/** Without a byte-order mark, UTF-16 shows in the zero half of the first character, which is ASCII. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes
  const isLittle = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0)
  const isBig = (first === 0xfe && second === 0xff) || first === 0
  const text = new TextDecoder(isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8').decode(bytes)
  // Ctrl-Z ends files from old Windows tools.
  return text.replace(/^\uFEFF+/, '').replace(/\cZ/g, '')
}

/** It yields between batches, so that its caller can let requests through. One wrong entry spoils the whole list. */
export function* parseList(bytes: Uint8Array): Generator<void, ClientSet> {
  const ranges = new ClientSet()
  for (const [entry, line] of entriesOf(decode(bytes))) {
    ranges.add(parseRange(entry) ?? notARange(line ? `on line ${line}` : 'in its JSON', entry))
    if (ranges.size % BATCH === 0) yield
  }
  if (ranges.size === 0) throw new ListFault('holds no IP address or CIDR')
  return ranges
}
