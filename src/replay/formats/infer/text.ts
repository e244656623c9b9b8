// Infers the layout of plain text lines, as an nginx format string.
import { MONTHS, TIME_SHAPE } from '../dates.ts'
import { PREFIX } from '../known.ts'
import type { Role } from '../named-fields.ts'
import { type Attempt, attemptOf } from './attempt.ts'
import { type Column, commonest, createColumn, holds, preferring } from './columns.ts'
import { isAddresses, isPath, isRequestLine, isTarget } from './kinds.ts'
import { findRoles, type Layout } from './roles.ts'
import { type Token, tokensOf } from './tokens.ts'

/** A column, and the text that stands around each of its values. */
type Field = Column & Pick<Token, 'gap' | 'before' | 'after'>

const NEARLY_ALL = 0.95
const VARIABLES: Partial<Record<Role, string>> = {
  client: '$remote_addr',
  date: `\${time:date}`,
  request: '$request',
  method: '$request_method',
  path: '$request_uri',
  status: '$status',
  user: '$remote_user',
  'api-key': '$http_x_api_key',
  'header:host': '$host',
  'header:referer': '$http_referer',
  'header:user-agent': '$http_user_agent',
  'header:x-forwarded-for': '$http_x_forwarded_for',
}

function isTime(value: string): boolean {
  TIME_SHAPE.lastIndex = 0
  return TIME_SHAPE.test(value)
}

/** The lines that have their time and their path in the places where most have them. */
function likeRows(rows: readonly Token[][]): readonly Token[][] {
  const placeOf = (row: Token[], isKind: (value: string) => boolean): number =>
    row.findIndex(({ value }) => isKind(value))
  const withPath = preferring(rows, (row) => placeOf(row, isTarget) >= 0)
  const requests = preferring(withPath, (row) => placeOf(row, isAddresses) >= 0)
  const keys = requests.map(
    (row) => `${placeOf(row, isTime)} ${placeOf(row, (value) => isPath(value) || isRequestLine(value))}`,
  )
  const key = commonest(keys)
  return requests.filter((_, index) => keys[index] === key)
}

function fieldAt(rows: readonly Token[][], place: number): Field | undefined {
  const tokens = rows.map((row) => row[place] as Token | undefined)
  const isUsual = (test: (token: Token) => boolean): boolean =>
    tokens.filter((token) => token && test(token)).length >= rows.length * NEARLY_ALL
  const frameOf = (token?: Token): string | undefined => token && `${token.before}\n${token.after}`
  const frame = commonest(tokens.map(frameOf))
  const model = tokens.find((token) => frameOf(token) === frame)
  if (!model) return undefined
  const name = String(place + 1)
  const isAfterMonth = MONTHS.includes(rows[0][place - 1]?.value.toLowerCase())
  // Syslog pads a day of one figure, which the sample may not show.
  const isPadded = isAfterMonth || tokens.some((token) => token?.gap.startsWith('  '))
  const gap = isPadded && !model.gap.includes('\t') ? '  ' : model.gap.replaceAll('\t', '\\t')
  if (isUsual((token) => frameOf(token) === frame)) {
    const values = tokens.map((token) => token?.value ?? '')
    return { ...createColumn(name, model.label, values), gap, before: model.before, after: model.after }
  }
  // A field may have quotes only where it needs them, or a value that merely looks as if it had a label.
  if (!isUsual(({ before, value }) => before === '"' || !value.includes(' '))) return undefined
  const values = tokens.map((token) =>
    !token || token.before === '"' ? (token?.value ?? '') : token.before + token.value + token.after,
  )
  return { ...createColumn(name, '', values), gap, before: '', after: '' }
}

const isIds = ({ values }: Column): boolean => values.length >= 10 && new Set(values).size === values.length

/** The common format has the user before its time, and the combined one the referrer before the user agent. */
function addCustomaryRoles(roles: Map<Column, Role>, fields: readonly Field[]): void {
  const placeOf = (role: Role): number => fields.findIndex((field) => roles.get(field) === role)
  const isFree = (field: Field | undefined): field is Field =>
    field !== undefined && !roles.has(field) && !field.label
  const client = placeOf('client')
  const [identity, user, time] = fields.slice(client + 1)
  const isCommon =
    isFree(identity) && identity.filled.length === 0 && time?.before === '[' && roles.get(time) === 'time'
  if (isCommon && isFree(user) && placeOf('user') < 0 && !holds(user, isAddresses) && !isIds(user))
    roles.set(user, 'user')
  const referrer = fields[placeOf('header:user-agent') - 1]
  if (
    placeOf('header:referer') < 0 &&
    isFree(referrer) &&
    referrer.before === '"' &&
    referrer.filled.length === 0
  )
    roles.set(referrer, 'header:referer')
}

/** Without quotes, a user agent can be told from what follows it only by a quote, a tab or the end of the line. */
function isUnbounded(agent: Field, next: Field | undefined, hasMore: boolean): boolean {
  if (agent.after !== '') return false
  if (!next && hasMore) return true
  if (next && next.gap !== '\\t' && next.before !== '"' && next.values[0] !== '|') return true
  const overruns = agent.filled.filter(
    (value) => value.includes(' ') && !/(?: [a-z][\w-]*\/\S+|\)|Mobile)$/i.test(value),
  )
  return overruns.length > agent.filled.length / 10
}

function variableOf(field: Field, { roles, dates }: Layout): string {
  const role = roles.get(field)
  if (role === 'time') {
    if (dates) return `\${time:${dates}}`
    return /^[\d.]+$/.test(field.filled[0])
      ? '$msec'
      : /^\d{4}-/.test(field.filled[0])
        ? '$time_iso8601'
        : '$time_local'
  }
  if (field.values.every((value) => value === '|')) return '|'
  return (role && VARIABLES[role]) ?? (holds(field, isTime) ? `\${time:other}` : `$field${field.name}`)
}

function objectionTo(fields: readonly Field[], { roles }: Layout): string | undefined {
  const found = new Set(roles.values())
  const words = fields.filter(
    (field) =>
      !roles.has(field) && !field.before && holds(field, (value) => /^[A-Za-z]{2,}[.:]?$/.test(value)),
  )
  const signs = Number(found.has('request') || found.has('method')) + Number(found.has('status'))
  // The fewer the signs of a request, the fewer words may stand among them.
  const isProse = words.length > [1, 4, 8][signs]
  return isProse ? 'Its lines read as messages that mention an address, and not as requests.' : undefined
}

export function inferText(lines: readonly string[]): Attempt {
  const rows = likeRows(lines.map(tokensOf))
  const fields: Field[] = []
  for (let field = fieldAt(rows, 0); field; field = fieldAt(rows, fields.length)) fields.push(field)
  const hasMore = rows.some((row) => row.length > fields.length)
  const gap = rows.find((row) => row.length > fields.length)?.[fields.length].gap[0] === '\t' ? '\\t' : ' '
  const finding = findRoles(fields)
  for (const { roles } of finding.layouts) {
    addCustomaryRoles(roles, fields)
    for (const [place, field] of fields.entries())
      if (roles.get(field) === 'header:user-agent' && isUnbounded(field, fields[place + 1], hasMore))
        roles.delete(field)
  }
  const attempt = attemptOf(finding, fields, (layout) => {
    const parts = fields.map((field) => field.gap + field.before + variableOf(field, layout) + field.after)
    return parts.join('') + (hasMore ? `${gap}$field${fields.length + 1}` : '')
  })
  const [layout] = finding.layouts
  const prefixLength = tokensOf(PREFIX.exec(lines[0] ?? '')?.[0].trim() ?? '').length
  const hasToken = (isKind: (value: string) => boolean): boolean =>
    rows.filter((row) => row.some(({ value }) => isKind(value))).length > rows.length / 2
  const isShifting =
    (finding.missing.includes('a time') && hasToken(isTime)) ||
    (finding.missing.includes('a path') && hasToken(isRequestLine))
  if (isShifting)
    attempt.trouble =
      'Its fields do not keep their places from line to line. Put quotes around those that hold spaces.'
  attempt.objection ??= layout && objectionTo(fields.slice(prefixLength), layout)
  return attempt
}
