// A format for logs whose fields have names: `json: client=ip time=date url=path`.
import { show } from '../../base/errors.ts'
import { DATE_ORDERS, type DateOrder } from './dates.ts'
import { wrongFormat } from './format.ts'
import { headerRole, type Role } from './named-fields.ts'

export type Syntax = 'json' | 'logfmt' | 'csv'

export interface FieldMap {
  syntax: Syntax
  /** The names of the fields to read, and the role of each. */
  names: string[]
  roles: Role[]
  dates?: DateOrder
  /** An object that holds the request's headers. */
  headers?: string
  /** A field without which an entry is no request. */
  only?: string
  /** A field that holds a whole line of another log, and that log's format unless it is a known one. */
  line?: string
  inner?: string
}

const ROLES = new Map<string, Role>([
  ['client', 'client'],
  ['socket', 'peer'],
  ['forwarded', 'header:x-forwarded-for'],
  ['date', 'date'],
  ['time', 'time'],
  ['request', 'request'],
  ['method', 'method'],
  ['path', 'path'],
  ['query', 'query'],
  ['status', 'status'],
  ['host', 'header:host'],
  ['referrer', 'header:referer'],
  ['agent', 'header:user-agent'],
  ['user', 'user'],
  ['key', 'api-key'],
])
const SETTINGS = ['dates', 'headers', 'only', 'line'] as const

/** What follows the colon tells it from an nginx or Apache format that starts with the same word. */
const START = /^(json|logfmt|csv|tsv)(?:$|:\s*(?![^=$%]*=?["']?[$%]))/
const PAIR = /([\w.-]+)=(?:("(?:[^"\\]|\\["\\nt])*")|([^\s"]+))(?:\s+|$)/y

export function isFieldMap(text: string): boolean {
  return START.test(text)
}

function addPair(map: FieldMap, key: string, value: string): void {
  const role = key.startsWith('header.') ? headerRole(key.slice('header.'.length)) : ROLES.get(key)
  if (role) {
    map.roles.push(role)
    map.names.push(value)
  } else if (key === 'dates') {
    map.dates =
      DATE_ORDERS.find((order) => order === value) ??
      wrongFormat(`has dates=${value}. Choose from: ${DATE_ORDERS.join(', ')}.`)
  } else if (key === 'headers' || key === 'only' || key === 'line') map[key] = value
  else
    wrongFormat(`has ${show(key)}. Choose from: ${[...ROLES.keys(), 'header.NAME', ...SETTINGS].join(', ')}.`)
}

export function readFieldMap(text: string): FieldMap {
  const [start, syntax] = START.exec(text) as RegExpExecArray
  const map: FieldMap = { syntax: syntax === 'tsv' ? 'csv' : (syntax as Syntax), names: [], roles: [] }
  let at = start.length
  for (; at < text.length && text[at] !== '|'; at = PAIR.lastIndex) {
    PAIR.lastIndex = at
    const [, key, quoted, bare] =
      PAIR.exec(text) ??
      wrongFormat(
        `has ${show(text.slice(at))} where ROLE=FIELD belongs. Put a name with spaces in double quotes.`,
      )
    addPair(map, key, bare ?? quoted.slice(1, -1).replace(/\\(.)/g, (pair) => JSON.parse(`"${pair}"`)))
  }
  if (at < text.length) map.inner = text.slice(at + 1).trim()
  if (map.line !== undefined) return map
  if (map.inner !== undefined) wrongFormat('has a second format after "|", which goes with line=FIELD.')
  const example = `as in ${syntax}: client=ip time=timestamp path=url`
  if (!map.roles.includes('client') && !map.roles.includes('peer'))
    wrongFormat(`names no client. It needs client=FIELD, ${example}.`)
  if (!map.roles.includes('time')) wrongFormat(`has no time. It needs time=FIELD, ${example}.`)
  return map
}

export function writeFieldMap(map: FieldMap): string {
  const pairs = [
    ...[...ROLES].map(([key, role]) => [key, map.names[map.roles.indexOf(role)]]),
    ...SETTINGS.map((key) => [key, map[key]]),
  ].flatMap(([key, name]) => {
    if (name === undefined) return []
    return `${key}=${/^[^\s"$%][^\s"]*$/.test(name) ? name : JSON.stringify(name)}`
  })
  return `${map.syntax}: ${pairs.join(' ')}${map.inner ? ` | ${map.inner}` : ''}`
}
