// The file of `--users`. It may hold API keys, so no message quotes a row of it.

import { HeadgateError, show } from '../../base/errors.ts'
import { isObject } from '../../base/fields.ts'
import { concealed } from '../../features/rate-limit/key-parts.ts'
import { printable } from '../../page/words.ts'
import { decodeText, readBytes } from '../../policy/file/text.ts'
import {
  API_KEY,
  type FlatFields,
  fieldNamed,
  ID,
  loosely,
  readFieldValue,
  type UserField,
  WrongField,
} from './fields.ts'
import { OpenQuote, rowsOf, SEPARATORS } from './table.ts'

const MAX_BYTES = 32 * 2 ** 20
const MAX_TITLE_LINES = 20
const MAX_DEPTH = 8
/** Longer text in a number's place may be a key from a shifted column. */
const MAX_SHOWN = 12
const ID_HEADINGS = ['id', 'user', 'userid', 'username']
const KEY_HEADINGS = ['apikey', 'xapikey', 'key']

export interface UserList {
  readonly file: string
  /** The fields that any user has. */
  readonly fields: ReadonlySet<string>
  readonly byId: ReadonlyMap<string, FlatFields>
  /** By the key's digest. */
  readonly byKey: ReadonlyMap<string, FlatFields>
}

interface Entry {
  /** Such as `line 3`. */
  place: string
  values: [field: UserField, value: unknown][]
  hasDecimalPoint?: boolean
}

class Fault extends Error {}

/** An API key as a limit by header keeps it. */
export const digestOfKey = (key: string): string =>
  /^header:[\da-f]{32}$/.test(key) ? key : (concealed('header', key) as string)

const namesUser = (heading: string): boolean => [...ID_HEADINGS, ...KEY_HEADINGS].includes(loosely(heading))

function columnsOf(headings: readonly string[], fields: readonly UserField[], place: string): UserField[] {
  const columns = headings.map((heading) => {
    const field = fieldNamed(heading, fields)
    if (fields.some(({ name }) => name === field.name)) return field
    if (ID_HEADINGS.includes(loosely(heading))) return { name: ID }
    return KEY_HEADINGS.includes(loosely(heading)) ? { name: API_KEY } : field
  })
  const seen = new Map<string, string>()
  for (const [at, { name }] of columns.entries()) {
    if (name !== '' && seen.has(name))
      throw new Fault(
        `${place} has both ${show(seen.get(name))} and ${show(headings[at])} for ${name}. Rename one`,
      )
    seen.set(name, headings[at])
  }
  return columns
}

function findHeader(lines: readonly string[]): [index: number, separator: string] {
  const found = lines.flatMap((line, index) =>
    SEPARATORS.map((separator) => {
      const cells = line.split(separator).map((cell) => cell.replaceAll('"', '').trim())
      return { index, separator, width: cells.some(namesUser) ? cells.filter(Boolean).length : 0 }
    }),
  )
  const header = found.find(({ width }) => width > 1) ?? found.find(({ width }) => width > 0)
  if (header) return [header.index, header.separator]
  throw new Fault(
    'it has no header with a column id or apiKey. Start it with a row such as id,tier, or make it a JSON list of objects',
  )
}

function* entriesOfTable(text: string, fields: readonly UserField[]): Generator<Entry> {
  const lines = text.split('\n', MAX_TITLE_LINES + 1)
  const [index, separator] = findHeader(lines)
  const start = lines.slice(0, index).reduce((sum, line) => sum + line.length + 1, 0)
  const rows = rowsOf(text.slice(start), separator, index + 1)
  const { cells: headings } = rows.next().value
  const columns = columnsOf(headings, fields, `line ${index + 1}`)
  for (const { line, cells } of rows) {
    const isHeader = headings.every((heading: string, at: number) => heading === cells[at])
    if (isHeader || cells.every((cell) => cell === '') || cells[0].startsWith('# ')) continue
    if (cells.slice(columns.length).some(Boolean))
      throw new Fault(
        `line ${line} has more cells than the header. Put a value that holds ${show(separator)} in quotes`,
      )
    const values = columns.map((column, at): Entry['values'][0] => [column, cells[at]])
    yield { place: `line ${line}`, values, hasDecimalPoint: separator === ',' }
  }
}

function flattened(object: object, prefix = '', depth = 0): [string, unknown][] {
  return Object.entries(object).flatMap(([name, value]): [string, unknown][] =>
    isObject(value) && depth < MAX_DEPTH
      ? flattened(value, `${prefix}${name}.`, depth + 1)
      : [[prefix + name, value]],
  )
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    const position = /at position (\d+)/.exec((error as Error).message)?.[1]
    const place = position ? ` on line ${text.slice(0, Number(position)).split('\n').length}` : ''
    throw new Fault(`it is not valid JSON${place}`)
  }
}

function* entriesOfJson(text: string, fields: readonly UserField[]): Generator<Entry> {
  const data = parseJson(text)
  const list: unknown = isObject(data) ? Object(data).users : data
  if (!Array.isArray(list)) throw new Fault('it must be a list, such as [{ "id": "ann", "tier": "pro" }]')
  for (const [at, user] of list.entries()) {
    const place = `entry ${at + 1}`
    if (!isObject(user)) throw new Fault(`${place} must be an object, such as { "id": "ann", "tier": "pro" }`)
    const flat = flattened(user)
    const columns = columnsOf(
      flat.map(([name]) => name),
      fields,
      place,
    )
    yield { place, values: flat.map(([, value], index) => [columns[index], value]) }
  }
}

function readEntry(
  { place, values, hasDecimalPoint }: Entry,
  fields: readonly UserField[],
): Map<string, unknown> {
  const user = new Map<string, unknown>()
  for (const [field, given] of values) {
    const value = typeof given === 'string' ? given.trim() : given
    const { name } = field
    if (name === '' || value === '' || value === undefined || value === null) continue
    const isName = name === ID || name === API_KEY
    if (isName && typeof value !== 'string' && !Number.isSafeInteger(value))
      throw new Fault(`${place} must have text for ${name}`)
    if ((isName || fields.some((each) => each.name === name)) && String(value).includes('\uFFFD'))
      throw new Fault(`${place} holds a character that is not UTF-8. Save the file as UTF-8`)
    try {
      user.set(name, readFieldValue(field, value, hasDecimalPoint))
    } catch (error) {
      if (!(error instanceof WrongField)) throw error
      const shown = String(value).length <= MAX_SHOWN ? `, but is ${show(value)}` : ''
      throw new Fault(`${name} on ${place} must be ${error.message}${shown}`)
    }
  }
  if (!user.has(ID) && !user.has(API_KEY)) throw new Fault(`${place} has neither an id nor an apiKey`)
  return user
}

function listOf(file: string, entries: Iterable<Entry>, fields: readonly UserField[]): UserList {
  const list = { file, fields: new Set<string>(), byId: new Map(), byKey: new Map() }
  const places = new Map<FlatFields, string>()
  const isSame = (a: FlatFields, b: FlatFields): boolean =>
    [{ name: ID }, ...fields].every(({ name }) => a.get(name) === b.get(name))
  for (const entry of entries) {
    const user = readEntry(entry, fields)
    const key = user.get(API_KEY) as string | undefined
    user.delete(API_KEY)
    places.set(user, entry.place)
    for (const name of user.keys()) list.fields.add(name)
    // A user may have several keys, each on a plan of its own.
    const [table, name] = key === undefined ? [list.byId, user.get(ID)] : [list.byKey, digestOfKey(key)]
    const twin = table.get(name)
    if (twin && !isSame(twin, user)) {
      const what = key === undefined ? 'user' : 'API key'
      throw new Fault(
        `${places.get(twin)} and ${entry.place} say different things of one ${what}. Keep one of them`,
      )
    }
    table.set(name, user)
  }
  for (const user of list.byKey.values())
    if (user.has(ID) && !list.byId.has(user.get(ID))) list.byId.set(user.get(ID), user)
  if (places.size === 0) throw new Fault('it lists no user')
  return list
}

/** Reads CSV, TSV or JSON. `fields` are those that the policies read. */
export async function readUserList(path: string, fields: readonly UserField[]): Promise<UserList> {
  const file = printable(path)
  const bytes = await readBytes(path, MAX_BYTES)
  try {
    if (bytes.length > MAX_BYTES) throw new Fault('it is over the limit of 32 MiB')
    if (bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3)
      throw new Fault('it is a workbook or an archive. Save it as CSV')
    const text = decodeText(bytes)
    return listOf(file, (/^\s*[[{]/.test(text) ? entriesOfJson : entriesOfTable)(text, fields), fields)
  } catch (error) {
    if (!(error instanceof Fault || error instanceof OpenQuote)) throw error
    const problem =
      error instanceof OpenQuote ? `a quote on line ${error.line} is never closed` : error.message
    throw new HeadgateError(
      'INVALID_USER_LIST',
      `Cannot use ${file} as a list of users: ${printable(problem)}.`,
    )
  }
}
