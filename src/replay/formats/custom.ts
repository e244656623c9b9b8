import { HeadgateError, show } from '../../base/errors.ts'
import { findColumns, NO_FIELDS, setField, type WantedFields } from './extra-fields.ts'
import type { Format } from './format.ts'
import { headerRole, nginxRole, type Role, recordFromFields } from './named-fields.ts'
import { findUnescaped, unescapeField } from './values.ts'

interface Field {
  /** As the format string writes it. */
  name: string
  role: Role | undefined
  /** The text between this field and the next. */
  after: string
  /** For a value that may hold the text that follows it, as a time holds a space: what it looks like. */
  shape?: RegExp
}

const NGINX_VARIABLE = /\$(?:\{(\w+)\}|(\w+))/g
const APACHE_DIRECTIVE = /%%|%[<>]?(?:!?\d{3}(?:,\d{3})*)?[<>]?(?:\{([^}]*)\})?(\^t[io]|[a-zA-Z])/g
const TIME_SHAPE = /\[[^\]]{1,40}\]|[\w/-]{8,11}[: T][\d:.]{8,18}(?: ?[+-]\d\d:?\d\d|Z)?|[\d.]+/y
const LIST_SHAPE = /[^\s,"]*(?:, ?[^\s,"]+){0,64}/y
const STATUSES_SHAPE = /[\d-]+(?:(?:, | : )[\d-]+){0,64}/y
const REQUEST_SHAPE = /\S+ \S+ HTTP\/[\d.]+/y

const APACHE_ROLES: Record<string, Role> = {
  h: 'client',
  a: 'client',
  r: 'request',
  m: 'method',
  U: 'path',
  q: 'query',
  s: 'status',
  u: 'user',
  v: 'header:host',
  V: 'header:host',
}
/** The time layouts of Apache that `readTime` knows. */
const APACHE_TIME =
  /^(?:begin:|end:)?(?:|sec|msec|usec|%s|(?:%Y-%m-%d|%F|%d\/%b\/%Y)[T :](?:%H:%M:%S|%T) ?(?:%z|Z)?)$/

function fail(problem: string): never {
  throw new HeadgateError('INVALID_LOG_FORMAT', `The log format ${problem}`)
}

function apacheRole(letter: string, argument = ''): Role | undefined {
  if (letter === 'i') return headerRole(argument)
  if (letter === 't') return APACHE_TIME.test(argument) ? 'time' : undefined
  return argument === 'c' && APACHE_ROLES[letter] === 'client' ? 'peer' : APACHE_ROLES[letter]
}

/** Takes the format out of a whole `log_format` or `LogFormat` directive, as pasted from a server's settings. */
function withoutDirective(text: string): string {
  const quoted = text.match(/'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/g)
  const isDirective = quoted && /^(?:log_format|LogFormat)\s/.test(text)
  const format = isDirective ? quoted.map((part) => part.slice(1, -1)).join('') : text
  return format.replace(/\\(["'t])/g, (_, char) => (char === 't' ? '\t' : char)).trim()
}

function compile(format: string): { lead: string; fields: Field[] } {
  const isNginx = /\$[{a-z]/.test(format)
  const head: Field = { name: '', role: undefined, after: '' }
  const fields: Field[] = []
  let end = 0
  for (const match of format.matchAll(isNginx ? NGINX_VARIABLE : APACHE_DIRECTIVE)) {
    const previous = fields.at(-1) ?? head
    previous.after += format.slice(end, match.index) + (match[0] === '%%' ? '%' : '')
    end = match.index + match[0].length
    // Where fields touch, as a path and its query do, the first one takes both.
    if (match[0] === '%%' || (previous !== head && previous.after === '' && previous.role !== 'time'))
      continue
    fields.push({
      name: match[0],
      role: isNginx ? nginxRole(match[1] ?? match[2]) : apacheRole(match[2], match[1]),
      after: '',
    })
  }
  ;(fields.at(-1) ?? head).after += format.slice(end)
  // After an internal redirect, Apache's plain %s is the first status and %>s the one that was sent.
  const finalStatus = fields.find(({ name, role }) => role === 'status' && name.includes('>'))
  for (const field of fields) {
    if (finalStatus && field.role === 'status' && field !== finalStatus) field.role = undefined
    const isBare = field.after[0] === ' ' || field.after[0] === ':'
    if (field.role === 'time') field.shape = TIME_SHAPE
    else if (field.role === 'request' && isBare) field.shape = REQUEST_SHAPE
    else if (field.role === 'upstream-status') field.shape = STATUSES_SHAPE
    else if (field.after[0] === ' ') field.shape = LIST_SHAPE
  }
  return { lead: head.after, fields }
}

function endOf({ shape, after }: Field, line: string, at: number, isLast: boolean): number {
  if (shape) {
    shape.lastIndex = at
    if (shape.test(line) && line.startsWith(after, shape.lastIndex)) return shape.lastIndex
  }
  return isLast && after === '' ? line.length : findUnescaped(line, after, at)
}

/** Reads lines written by an nginx `log_format` or an Apache `LogFormat`, in one pass from left to right. */
export function customFormat(text: string, wanted: WantedFields = NO_FIELDS): Format {
  const { lead, fields } = compile(withoutDirective(text.trim()))
  if (fields.length === 0)
    fail(`${show(text)} has no field. Put it in single quotes, so that the shell leaves it alone.`)
  const roles = fields.map(({ role }) => role)
  if (!roles.includes('client') && !roles.includes('peer')) {
    const forwarded = roles.indexOf('header:x-forwarded-for')
    if (forwarded < 0) fail('names no client. It needs $remote_addr (nginx), or %h or %a (Apache).')
    roles[forwarded] = 'client'
  }
  if (!roles.includes('time')) {
    fail(
      'has no time that can be read. It needs $time_local, $time_iso8601 or $msec (nginx), or %t (Apache).',
    )
  }
  const columns = findColumns(
    fields.map(({ name }) => name),
    wanted,
  )
  return {
    name: 'custom',
    parse(line) {
      if (!line.startsWith(lead)) return `it does not start with ${show(lead)}, as the format does`
      const values: string[] = []
      let at = lead.length
      for (const field of fields) {
        const end = endOf(field, line, at, values.length === fields.length - 1)
        if (end < 0) return `it lacks the ${show(field.after)} that the format has after column ${at}`
        const value = unescapeField(line.slice(at, end))
        values.push(field.role === 'time' ? value.replace(/^\[|\]$/g, '') : value)
        at = end + field.after.length
      }
      const record = recordFromFields(roles, values)
      if (typeof record !== 'string') for (const [key, index] of columns) setField(record, key, values[index])
      return record
    },
  }
}
