import type { LogRecord } from '../record.ts'
import { findColumns, NO_FIELDS, setField, type WantedFields } from './extra-fields.ts'
import type { Format } from './format.ts'
import { identityRole } from './identity.ts'
import { headerRole, type RecordReader, type Role, recordReader } from './named-fields.ts'
import { readTime } from './time.ts'
import { unescapeField } from './values.ts'

const ROLES = new Map<string, Role>([
  ['date', 'date'],
  ['date-local', 'date'],
  ['time', 'time'],
  ['time-local', 'time'],
  ['c-ip', 'client'],
  ['cs-method', 'method'],
  ['cs-uri', 'target'],
  ['cs-uri-stem', 'path'],
  ['cs-uri-query', 'query'],
  ['sc-status', 'status'],
  ['cs-host', 'header:host'],
  ['x-host-header', 'header:host'],
  ['x-forwarded-for', 'header:x-forwarded-for'],
])

const HOUR_MS = 3_600_000
const DAY_MS = 24 * HOUR_MS

function roleOf(field: string): Role | undefined {
  const header = /^cs\((.+)\)$/.exec(field)
  return header ? headerRole(header[1]) : (ROLES.get(field) ?? identityRole(field))
}

/** Takes the names in lower case. CloudFront's JSON has them too. */
export function w3cRoles(fields: readonly string[]): (Role | undefined)[] {
  const roles = fields.map(roleOf)
  // Where both are logged, the first is CloudFront's own name and this one is the site's.
  if (fields.includes('x-host-header') && fields.includes('cs(host)'))
    roles[fields.indexOf('cs(host)')] = undefined
  const epoch = fields.findIndex((field) => field === 'timestamp(ms)' || field === 'timestamp')
  if (epoch >= 0 && !roles.includes('time')) roles[epoch] = 'time'
  return roles.map((role) => (role === 'date' && roles[epoch] === 'time' ? undefined : role))
}

/** Splits at spaces. A field in quotes may hold spaces, and quotes written twice. */
function splitFields(line: string, most: number): string[] {
  const values: string[] = []
  for (let at = 0; at < line.length && values.length < most; ) {
    let end = at
    if (line[at] === '"') {
      end = line.indexOf('"', at + 1)
      while (end >= 0 && line[end + 1] === '"') end = line.indexOf('"', end + 2)
    }
    if (end > at) values.push(line.slice(at + 1, end++).replaceAll('""', '"'))
    else {
      end = line.indexOf(' ', at)
      if (end < 0) end = line.length
      values.push(line.slice(at, end))
    }
    at = end
    while (line[at] === ' ') at++
  }
  return values
}

function splitAtTabs(line: string, most: number): string[] {
  const values = line.split('\t', most)
  return line.includes('"') ? values.map((value) => value.replace(/^"(.*)"$/, '$1')) : values
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text.replaceAll('%20', ' ')
  }
}

export function withSpaces(text: string): string {
  return text.includes(' ') ? text : text.replaceAll('+', ' ')
}

function decodeForwarded(text: string | undefined): string | undefined {
  return text && withSpaces(percentDecoded(unescapeField(text)))
}

function encodedOnce(text: string | undefined): string | undefined {
  return text?.includes('%25') ? text.replace(/%25(?=[\da-f]{2})/gi, '%') : text
}

/** CloudFront percent-encodes each field, and so encodes the escapes of a URL a second time. */
export function undoCloudFrontEncoding(record: LogRecord): void {
  record.target = encodedOnce(record.target)
  record.referrer = encodedOnce(record.referrer)
  const agent = encodedOnce(record.userAgent)
  record.userAgent = agent && percentDecoded(agent)
  record.forwardedFor = decodeForwarded(record.forwardedFor)
}

/** The W3C extended format of IIS (spaces) and CloudFront (tabs). Each `#Fields:` line sets the columns anew. */
export function w3cFormat(wanted: WantedFields = NO_FIELDS): Format {
  let read: RecordReader | undefined
  let width = 0
  let isCloudFront = false
  let columns: [key: string, index: number][] = []
  /** The place of a time of day that has no date beside it, or -1. */
  let clockAt = -1
  /** The latest time seen, which starts as that of the `#Date:` line. */
  let latest: number | undefined

  /** A clock that falls back by hours has passed midnight, and one that leaps a day ahead is a late line from before it. */
  function dated(clock: string, previous: number): string {
    const sinceMidnight = readTime(`1970-01-01 ${clock}`)
    if (sinceMidnight === undefined) return clock
    let time = previous - (previous % DAY_MS) + sinceMidnight
    if (time < previous - 12 * HOUR_MS) time += DAY_MS
    else if (time > previous + 23 * HOUR_MS) time -= DAY_MS
    latest = time
    return new Date(time).toISOString()
  }

  return {
    name: 'w3c',
    directive(line) {
      const value = line.slice(line.indexOf(':') + 1).trim()
      if (/^#\s*(?:Start-)?Date:/i.test(line)) latest = readTime(value) ?? readTime(`${value} 00:00:00`)
      if (!/^#\s*Fields:/i.test(line)) return
      const fields = value.toLowerCase().split(/\s+/, 1000)
      const roles = w3cRoles(fields)
      read = recordReader(roles)
      width = fields.length
      isCloudFront = fields.includes('x-edge-location')
      columns = findColumns(fields, wanted)
      clockAt = roles.includes('date') ? -1 : roles.indexOf('time')
    },
    parse(line) {
      if (!read) return undefined
      const tabbed = line.includes('\t')
      const values = tabbed ? splitAtTabs(line, width) : splitFields(line, width)
      if (clockAt >= 0 && latest !== undefined && values[clockAt])
        values[clockAt] = dated(values[clockAt], latest)
      const record = read(values)
      if (typeof record === 'string') return record
      for (const [key, index] of columns) setField(record, key, values[index])
      if (tabbed || isCloudFront) undoCloudFrontEncoding(record)
      else {
        record.userAgent &&= withSpaces(record.userAgent)
        record.forwardedFor = decodeForwarded(record.forwardedFor)
      }
      return record
    },
  }
}
