import { findColumns, NO_FIELDS, setField, type WantedFields } from './extra-fields.ts'
import type { Format } from './format.ts'
import { headerRole, type Role, recordFromFields } from './named-fields.ts'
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

function roleOf(field: string): Role | undefined {
  const header = /^cs\((.+)\)$/.exec(field)
  return header ? headerRole(header[1]) : ROLES.get(field)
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
      end = `${line} `.indexOf(' ', at)
      values.push(line.slice(at, end))
    }
    at = end
    while (line[at] === ' ') at++
  }
  return values
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text.replaceAll('%20', ' ')
  }
}

/** The W3C extended format of IIS (spaces) and CloudFront (tabs). Each `#Fields:` line sets the columns anew. */
export function w3cFormat(wanted: WantedFields = NO_FIELDS): Format {
  let roles: (Role | undefined)[] = []
  let columns: [key: string, index: number][] = []
  return {
    name: 'w3c',
    directive(line) {
      if (!/^#\s*Fields:/i.test(line)) return
      const fields = line
        .slice(line.indexOf(':') + 1)
        .trim()
        .toLowerCase()
        .split(/\s+/, 1000)
      roles = fields.map(roleOf)
      columns = findColumns(fields, wanted)
      // Where both are logged, the first is CloudFront's own name and this one is the site's.
      if (fields.includes('x-host-header')) roles[fields.indexOf('cs(host)')] = undefined
    },
    parse(line) {
      if (roles.length === 0) return undefined
      const tabbed = line.includes('\t')
      const values = tabbed ? line.split('\t', roles.length) : splitFields(line, roles.length)
      const record = recordFromFields(roles, values)
      if (typeof record === 'string') return record
      for (const [key, index] of columns) setField(record, key, values[index])
      const { userAgent, forwardedFor } = record
      const withSpaces = (text: string): string => (text.includes(' ') ? text : text.replaceAll('+', ' '))
      record.userAgent = userAgent && (tabbed ? percentDecoded(userAgent) : withSpaces(userAgent))
      record.forwardedFor = forwardedFor && withSpaces(percentDecoded(unescapeField(forwardedFor)))
      return record
    },
  }
}
