import { show } from '../../base/errors.ts'
import { DATE_ORDERS, type DateOrder, TIME_SHAPE } from './dates.ts'
import { findColumns, NO_FIELDS, setField, type WantedFields } from './extra-fields.ts'
import { type Format, wrongFormat } from './format.ts'
import { headerRole, nginxRole, type Role, recordReader } from './named-fields.ts'
import { findUnescaped, unescapeField } from './values.ts'

interface Field {
  /** As the format string writes it. */
  name: string
  role: Role | undefined
  /** The text between this field and the next. */
  after: string
  /** For a value that may hold the text that follows it, as a time holds a space: what it may look like. */
  shapes: RegExp[]
}

const NGINX_VARIABLE = /\$(?:\{(\w+|time:\w+)\}|(\w+))/g
const APACHE_DIRECTIVE = /%%|%[<>]?(?:!?\d{3}(?:,\d{3})*)?[<>]?(?:\{([^}]*)\})?(\^t[io]|[a-zA-Z])/g
/** The name that an inferred layout gives to a field that it has no use for. */
const UNUSED = /^\$field\d+$/
const PLAIN_TIME_SHAPE = /\[[^\]]{1,40}\]|[\w/-]{8,11}[: T][\d:.]{8,18}(?: ?[+-]\d\d:?\d\d|Z)?|[\d.]+/y
const PADDING = / {2,}/g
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

/** Besides nginx's own variables: a date in a given order, a date apart from its time, and a time to pass over. */
function variableRole(name: string): Role | undefined {
  if (!name.startsWith('time:')) return nginxRole(name)
  if (name === 'time:other') return undefined
  if (name === 'time:date') return 'date'
  if (dateOrderOf(`{${name}}`)) return 'time'
  return wrongFormat(
    `has ${show(name)}. After "time:" comes one of ${DATE_ORDERS.join(', ')}, date and other.`,
  )
}

function dateOrderOf(format: string): DateOrder | undefined {
  return DATE_ORDERS.find((order) => format.includes(`{time:${order}}`))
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
  const head: Field = { name: '', role: undefined, after: '', shapes: [] }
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
      role: isNginx ? variableRole(match[1] ?? match[2]) : apacheRole(match[2], match[1]),
      after: '',
      shapes: [],
    })
  }
  ;(fields.at(-1) ?? head).after += format.slice(end)
  // After an internal redirect, Apache's plain %s is the first status and %>s the one that was sent.
  const finalStatus = fields.find(({ name, role }) => role === 'status' && name.includes('>'))
  for (const field of fields) {
    if (finalStatus && field.role === 'status' && field !== finalStatus) field.role = undefined
    const isBare = field.after[0] === ' ' || field.after[0] === ':'
    if (field.role === 'time' || field.name.endsWith(':other}'))
      field.shapes = /^["\]]/.test(field.after) ? [] : [TIME_SHAPE, PLAIN_TIME_SHAPE]
    else if (field.role === 'request' && isBare) field.shapes = [REQUEST_SHAPE]
    else if (field.role === 'upstream-status') field.shapes = [STATUSES_SHAPE]
  }
  return { lead: head.after, fields }
}

/** A value that a space ends may be a list with spaces after its commas, or may have quotes only when it needs them. */
function wordEnd(line: string, after: string, at: number): number {
  if (line[at] === '"') {
    const close = findUnescaped(line, '"', at + 1)
    if (close > 0 && line.startsWith(after, close + 1)) return close + 1
  }
  const end = findUnescaped(line, after, at)
  if (line[end - 1] !== ',') return end
  LIST_SHAPE.lastIndex = at
  return LIST_SHAPE.test(line) && line.startsWith(after, LIST_SHAPE.lastIndex) ? LIST_SHAPE.lastIndex : end
}

function endOf({ shapes, after }: Field, line: string, at: number, isLast: boolean): number {
  for (const shape of shapes) {
    shape.lastIndex = at
    if (shape.test(line) && line.startsWith(after, shape.lastIndex)) return shape.lastIndex
  }
  if (isLast && after === '') return line.length
  return after[0] === ' ' ? wordEnd(line, after, at) : findUnescaped(line, after, at)
}

/** Reads lines written by an nginx `log_format` or an Apache `LogFormat`, in one pass from left to right. */
export function customFormat(text: string, wanted: WantedFields = NO_FIELDS): Format {
  const format = withoutDirective(text.trim())
  // Two spaces in a format stand for padding of any width.
  const isPadded = format.includes('  ')
  const { lead, fields } = compile(format.replace(PADDING, ' '))
  if (fields.length === 0)
    wrongFormat(`${show(text)} has no field. Put it in single quotes, so that the shell leaves it alone.`)
  const roles = fields.map(({ role }) => role)
  if (!roles.includes('client') && !roles.includes('peer')) {
    const forwarded = roles.indexOf('header:x-forwarded-for')
    if (forwarded < 0) wrongFormat('names no client. It needs $remote_addr (nginx), or %h or %a (Apache).')
    roles[forwarded] = 'client'
  }
  if (!roles.includes('time')) {
    wrongFormat(
      'has no time that can be read. It needs $time_local, $time_iso8601 or $msec (nginx), or %t (Apache).',
    )
  }
  const columns = findColumns(
    fields.map(({ name }) => name),
    wanted,
  )
  const isRead = fields.map(
    (_, index) => roles[index] !== undefined || columns.some(([, at]) => at === index),
  )
  const last = fields.findLastIndex(({ name }, index) => isRead[index] || !UNUSED.test(name))
  // A line may lack the unused fields at its end, or have more of them.
  const isOpenEnded = last < fields.length - 1

  const read = recordReader(roles, dateOrderOf(format))
  const values: string[] = fields.map(() => '')
  return {
    name: 'custom',
    parse(whole) {
      const line = isPadded ? whole.replace(PADDING, ' ') : whole
      if (!line.startsWith(lead)) return `it does not start with ${show(lead)}, as the format does`
      const hasEscapes = line.includes('\\')
      let at = lead.length
      for (let index = 0; index <= last; index++) {
        const field = fields[index]
        let end = endOf(field, line, at, index === fields.length - 1)
        if (end < 0 && isOpenEnded && index === last) {
          end = findUnescaped(line, field.after[0], at)
          if (end < 0) end = line.length
        }
        if (end < 0) return `it lacks the ${show(field.after)} that the format has after column ${at}`
        if (isRead[index]) {
          const isQuoted = line[at] === '"' && end > at + 1 && line[end - 1] === '"'
          const value = isQuoted ? line.slice(at + 1, end - 1) : line.slice(at, end)
          values[index] = hasEscapes ? unescapeField(value) : value
        }
        at = end + field.after.length
      }
      const record = read(values)
      if (typeof record !== 'string') for (const [key, index] of columns) setField(record, key, values[index])
      return record
    },
  }
}
