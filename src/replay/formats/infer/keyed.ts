// Infers which fields of JSON, key=value lines or a table are which, as a field map.
import { show } from '../../../base/errors.ts'
import { DELIMITERS, splitCells } from '../cells.ts'
import { type FieldMap, type Syntax, writeFieldMap } from '../field-map.ts'
import { isObject, type Json, parseObject, textOf } from '../json-values.ts'
import { withoutPrefix } from '../mapped.ts'
import { LEADING_TIME, leadingTime, readPairs } from '../pairs.ts'
import { readTime } from '../time.ts'
import { type Attempt, attemptOf } from './attempt.ts'
import { type Column, commonest, createColumn, holds, isFilled, preferring } from './columns.ts'
import { ANY_ADDRESS, isAddresses, isTarget } from './kinds.ts'
import { findRoles, type Layout } from './roles.ts'

type Row = Map<string, string>

/** A sample in one syntax, cut into its fields. */
export interface Sheet {
  syntax: Syntax
  columns: Column[]
}

const MAX_COLUMNS = 500
const MAX_DEPTH = 8
const MAX_TITLE_ROWS = 20
const REQUEST_HEADERS = /^((?:.*\.)?(?:request_?)?headers)\.[^.]+$/i

function sheetOf(syntax: Syntax, all: readonly Row[], labelOf = (name: string): string => name): Sheet {
  const has = (isKind: (value: string) => boolean) => (row: Row) => [...row.values()].some(isKind)
  const rows = preferring(all, (row) => has(isAddresses)(row) && has(isTarget)(row))
  const names = [...new Set(rows.flatMap((row) => [...row.keys()]))].slice(0, MAX_COLUMNS)
  const valuesOf = (name: string): string[] => rows.map((row) => row.get(name) ?? '')
  return { syntax, columns: names.map((name) => createColumn(name, labelOf(name), valuesOf(name))) }
}

function flatten(entry: Json, row: Row, prefix = '', depth = 0): Row {
  for (const [key, value] of Object.entries(entry)) {
    if (row.size >= MAX_COLUMNS) break
    const isNested = isObject(value) && (!Array.isArray(value) || value.some(isObject))
    if (!isNested) row.set(prefix + key, textOf(value))
    else if (depth < MAX_DEPTH) flatten(value, row, `${prefix}${key}.`, depth + 1)
  }
  return row
}

export function jsonSheets(lines: readonly string[]): Sheet[] {
  const entries = lines.map((line) => parseObject(withoutPrefix(line)))
  const rows = entries.filter(isObject).map((entry) => flatten(entry, new Map()))
  return rows.length > 0 ? [sheetOf('json', rows)] : []
}

export function pairSheets(lines: readonly string[]): Sheet[] {
  const rows = lines.flatMap((line) => {
    const row: Row = new Map()
    readPairs(line, (key, value) => /^[\w.@()-]+$/.test(key) && !row.has(key) && row.set(key, value))
    if (row.size < 2) return []
    const time = leadingTime(line)
    return time ? row.set(LEADING_TIME, time) : row
  })
  return rows.length > 0 ? [sheetOf('logfmt', rows, (name) => (name === LEADING_TIME ? '' : name))] : []
}

function tableSheet(lines: readonly string[], delimiter: string): Sheet | undefined {
  const filledIn = (cells: string[]): number => cells.filter((cell) => /[^-:]/.test(cell)).length
  const rows = lines.map((line) => splitCells(line, delimiter) ?? []).filter((cells) => filledIn(cells) > 1)
  if (rows.length === 0 || rows.length < lines.length / 5) return undefined
  const isData = (cell: string): boolean =>
    ANY_ADDRESS.test(cell) || isTarget(cell) || (cell.length > 9 && readTime(cell, 'dmy') !== undefined)
  const width = commonest(rows.slice(-100).map(({ length }) => length)) ?? 0
  const start = rows.findIndex((cells) => filledIn(cells) >= Math.min(3, width) && cells.some(isData))
  const above = rows.slice(0, start < 0 ? 1 : start).slice(-MAX_TITLE_ROWS)
  const fullest = above.filter(({ length }) => length >= width - 1).sort((a, b) => filledIn(b) - filledIn(a))
  const header = fullest[0] ?? []
  // Without headings, an address among a cell's other words shows that this is not the line's delimiter.
  const hidesAddress = (cell: string): boolean =>
    /[ [=]/.test(cell) && ANY_ADDRESS.test(cell) && !isAddresses(cell) && !isTarget(cell)
  if (header.length === 0 && rows.filter((cells) => cells.some(hidesAddress)).length > rows.length / 2)
    return undefined
  const nameAt = (place: number): string => {
    const heading = header[place] ?? ''
    return /\D/.test(heading) && header.indexOf(heading) === place ? heading : String(place + 1)
  }
  const names = Array.from({ length: Math.min(Math.max(width, header.length), MAX_COLUMNS) }, (_, at) =>
    nameAt(at),
  )
  const data = rows
    .slice(start < 0 ? 1 : start)
    .map((cells): Row => new Map(names.map((name, place) => [name, cells[place] ?? ''])))
  return sheetOf('csv', data, (name) => header[names.indexOf(name)] ?? '')
}

export function tableSheets(lines: readonly string[]): Sheet[] {
  return DELIMITERS.flatMap((delimiter) => tableSheet(lines, delimiter) ?? [])
}

/** An app that logs a request as it starts, as it goes and as it ends has the status on the last entry alone. */
function markOfTheEnd({ roles }: Layout): string | undefined {
  const status = [...roles].find(([, role]) => role === 'status')?.[0]
  if (!status || /\berr(?:or)?\b/.test(status.label)) return undefined
  const share = status.values.filter(Boolean).length / status.values.length
  if (share > 0.3) return share < 0.7 ? status.name : undefined
  const parts = [...roles].filter(([, role]) => ['client', 'path', 'request'].includes(role))
  const requests = status.values.map((_, row) => parts.map(([{ values }]) => values[row]).join(' '))
  const ended = new Set(requests.filter((_, row) => status.values[row]))
  const isEnded = requests.filter((request) => ended.has(request)).length > requests.length * 0.9
  return share > 0.05 && isEnded ? status.name : undefined
}

/** An export of totals has a row for each client or path, with the number of its requests. */
function objectionToTotals(columns: readonly Column[]): string | undefined {
  const total = columns.find(
    (column) =>
      /^(?:count|hits|requests|request count|count of records)$/.test(column.label) &&
      column.filled.some((value) => Number(value) > 1),
  )
  return total && `Its column ${show(total.name)} suggests that a row is a total, and not one request.`
}

export function inferMap({ syntax, columns }: Sheet): Attempt {
  const headers = columns
    .filter(({ label }) => syntax === 'json' && !/\b(?:res|resp|response|upstream)\b/.test(label))
    .flatMap(({ name }) => REQUEST_HEADERS.exec(name)?.[1] ?? [])[0]
  const attempt = attemptOf(findRoles(columns), columns, (layout) => {
    const map: FieldMap = {
      syntax,
      names: [...layout.roles.keys()].map(({ name }) => name),
      roles: [...layout.roles.values()],
      dates: layout.dates,
      headers,
      only: syntax === 'csv' ? undefined : markOfTheEnd(layout),
    }
    return writeFieldMap(map)
  })
  if (syntax === 'csv') attempt.objection ??= objectionToTotals(columns)
  return attempt
}

/** The field that holds a whole line of another log, as a collector's or Docker's entries do. */
export function wrappedLines({ columns }: Sheet): Column | undefined {
  const isLine = (value: string): boolean =>
    value.length > 40 && /[ {]/.test(value) && ANY_ADDRESS.test(value)
  return columns.find(
    (column) =>
      isFilled(column) &&
      /\b(?:log|message|msg|line|text|raw|content|body)\b/.test(column.label) &&
      holds(column, isLine, 0.2),
  )
}
