// Reads JSON, key=value lines and tables by a field map.
import { show } from '../../base/errors.ts'
import { DELIMITERS, splitCells } from './cells.ts'
import { fieldKey, findColumns, readJsonFields, setField, type WantedFields } from './extra-fields.ts'
import type { FieldMap } from './field-map.ts'
import { type Format, HEADER, IGNORED, leftOut, type Parsed, UNFINISHED } from './format.ts'
import { isObject, parseObject, setHeaders, textOf, valueReader } from './json-values.ts'
import { APP_MESSAGE } from './json-vendors.ts'
import { PREFIX } from './known.ts'
import { recordReader } from './named-fields.ts'
import { LEADING_TIME, leadingTime, readPairs } from './pairs.ts'
import { splitAbsoluteTarget } from './values.ts'

interface Mapping {
  /** The fields to look up, and what reads their values. */
  names: string[]
  read(values: (string | undefined)[]): Parsed
}

/** Without any of these, an entry is one of an app's other messages. */
const SIGNS_OF_A_REQUEST: readonly string[] = ['client', 'peer', 'request', 'path']
const EMPTY_ROW = /^[\s,;|":-]*$|^sep=.$/

function mappingOf(
  { syntax, names, roles, dates, only, line }: FieldMap,
  inner: Format | undefined,
): Mapping {
  if (inner && line !== undefined) {
    return {
      names: [line],
      read([value]) {
        const text = value?.trim()
        if (text?.[0] === '#') inner.directive?.(text)
        return text && text[0] !== '#' ? inner.parse(text) : `it has no request in ${show(line)}`
      },
    }
  }
  const read = recordReader(roles, dates)
  const signs = roles.flatMap((role, index) => (SIGNS_OF_A_REQUEST.includes(role) ? index : []))
  const lacksField = leftOut(`entries without ${show(only)}`)
  return {
    names: only === undefined ? names : [...names, only],
    read(values) {
      if (syntax !== 'csv' && signs.every((index) => !values[index])) return APP_MESSAGE
      if (only !== undefined && !values[names.length]) return lacksField
      const record = read(values)
      if (typeof record !== 'string' && record.target?.[0] !== '/') splitAbsoluteTarget(record)
      return record
    },
  }
}

export function withoutPrefix(line: string): string {
  return line[0] === '{' ? line : line.replace(PREFIX, '')
}

function jsonByMap({ names, read }: Mapping, headers: string | undefined, wanted: WantedFields): Format {
  const readers = names.map(valueReader)
  const headersOf = headers === undefined ? undefined : valueReader(headers)
  return {
    name: 'json',
    parse(line) {
      const entry = parseObject(withoutPrefix(line))
      if (!entry) return line[0] === '{' ? 'it is not valid JSON' : undefined
      const record = read(readers.map((valueIn) => textOf(valueIn(entry))))
      if (typeof record !== 'object') return record
      const logged = headersOf?.(entry)
      if (isObject(logged)) setHeaders(record, logged)
      if (wanted.length > 0) readJsonFields(record, entry, wanted)
      return record
    },
  }
}

function pairsByMap({ names, read }: Mapping, wanted: WantedFields): Format {
  const timeAt = names.indexOf(LEADING_TIME)
  let values: (string | undefined)[] = []
  let fields: [key: string, value: string][] = []
  let hasPairs = false
  const onPair = (key: string, value: string): void => {
    hasPairs = true
    for (let index = 0; index < names.length; index++) if (names[index] === key) values[index] ??= value
    if (wanted.length > 0 && wanted.includes(fieldKey(key))) fields.push([fieldKey(key), value])
  }
  return {
    name: 'logfmt',
    parse(line) {
      values = new Array(names.length)
      fields = []
      hasPairs = false
      readPairs(line, onPair)
      if (!hasPairs) return undefined
      if (timeAt >= 0) values[timeAt] = leadingTime(line)
      const record = read(values)
      if (typeof record === 'object') for (const [key, value] of fields) setField(record, key, value)
      return record
    },
  }
}

/** A column is named by its heading, or by its number from 1. The first row that fits shows the delimiter. */
function tableByMap({ names, read }: Mapping, wanted: WantedFields): Format {
  const headings = names.filter((name) => !/^\d+$/.test(name))
  const placesIn = (cells: string[]): number[] =>
    names.map((name) => (headings.includes(name) ? cells.indexOf(name) : Number(name) - 1))
  const isHeader = (cells: string[]): boolean =>
    headings.length > 0 && headings.every((name) => cells.includes(name))
  let delimiter: string | undefined
  let places = placesIn([])
  let width = 0
  let columns: [key: string, index: number][] = []

  function readRow(cells: string[], row: string): Parsed {
    const record = read(places.map((place) => cells[place]))
    if (typeof record !== 'object') {
      if (isHeader(cells)) return readHeader(cells)
      return EMPTY_ROW.test(row) || row[0] === '#' ? IGNORED : record
    }
    // A delimiter in a value without quotes moves every cell after it.
    if (width > 0 && cells.length > width && cells.slice(width).some(Boolean))
      return `it has ${cells.length} cells, and the header has ${width}`
    for (const [key, index] of columns) setField(record, key, cells[index])
    return record
  }

  function readHeader(cells: string[]): Parsed {
    places = placesIn(cells)
    width = cells.length
    columns = findColumns(cells, wanted)
    return HEADER
  }

  function findDelimiter(row: string): Parsed {
    for (const each of DELIMITERS) {
      const cells = splitCells(row, each) ?? []
      const parsed = headings.length > 0 ? isHeader(cells) && readHeader(cells) : readRow(cells, row)
      if (parsed !== HEADER && typeof parsed !== 'object') continue
      delimiter = each
      return parsed
    }
    if (EMPTY_ROW.test(row) || row[0] === '#') return IGNORED
    return headings.length > 0
      ? `no row so far has the headings ${headings.map(show).join(', ')}`
      : 'it has no client and time in the columns that the format names'
  }

  return {
    name: 'csv',
    isTable: true,
    parse(row) {
      if (delimiter === undefined) return findDelimiter(row)
      const cells = splitCells(row, delimiter)
      if (!cells) return UNFINISHED
      // Lines that were joined for the sake of a stray quote do not make a whole row.
      return width > 0 && cells.length !== width && row.includes('\n') ? UNFINISHED : readRow(cells, row)
    },
  }
}

/** `inner` reads the field that `line` names. */
export function mappedFormat(map: FieldMap, wanted: WantedFields, inner?: Format): Format {
  const mapping = mappingOf(map, inner)
  if (map.syntax === 'json') return jsonByMap(mapping, map.headers, wanted)
  return map.syntax === 'logfmt' ? pairsByMap(mapping, wanted) : tableByMap(mapping, wanted)
}
