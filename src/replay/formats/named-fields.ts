// What the formats that name their fields share: each maps its own names to these roles.
import { type LogRecord, setHeader } from '../record.ts'
import { readClient, readLastStatus, readStatus, setRequest, setRequestLine, startRecord } from './values.ts'

type Part =
  | 'client'
  | 'peer'
  | 'date'
  | 'time'
  | 'request'
  | 'method'
  | 'path'
  | 'query'
  | 'target'
  | 'status'
  | 'upstream-status'
  | 'user'
  | 'api-key'

export type Role = Part | `header:${string}`

const NGINX_ROLES = new Map<string, Role>([
  ['remote_addr', 'client'],
  ['realip_remote_addr', 'peer'],
  ['time_local', 'time'],
  ['time_iso8601', 'time'],
  ['msec', 'time'],
  ['request', 'request'],
  ['request_method', 'method'],
  ['request_uri', 'target'],
  ['uri', 'path'],
  ['document_uri', 'path'],
  ['args', 'query'],
  ['query_string', 'query'],
  ['status', 'status'],
  ['upstream_status', 'upstream-status'],
  ['remote_user', 'user'],
  ['host', 'header:host'],
  ['http_referrer', 'header:referer'],
])

export function headerRole(name: string): Role {
  return `header:${name.toLowerCase().replaceAll('_', '-')}`
}

export function nginxRole(variable: string): Role | undefined {
  return (
    NGINX_ROLES.get(variable) ?? (variable.startsWith('http_') ? headerRole(variable.slice(5)) : undefined)
  )
}

/** Builds a record from values and the role of each. The first value in a role counts; `-` is no value. */
export function recordFromFields(
  roles: readonly (Role | undefined)[],
  values: readonly string[],
): LogRecord | string {
  const parts: Partial<Record<Part, string>> = {}
  const headers: [string, string][] = []
  for (const [index, role] of roles.entries()) {
    const value = values[index]
    if (!role || !value || value === '-') continue
    if (role.startsWith('header:')) headers.push([role.slice('header:'.length), value])
    else parts[role as Part] ??= value
  }
  const time = parts.date ? `${parts.date} ${parts.time ?? ''}` : parts.time
  const record = startRecord(parts.client ?? parts.peer, time)
  if (typeof record === 'string') return record
  const query = parts.query ? `?${parts.query.replace(/^\?/, '')}` : ''
  if (parts.request) setRequestLine(record, parts.request)
  else setRequest(record, parts.method, parts.target ?? (parts.path && parts.path + query))
  record.peer = readClient(parts.peer)
  record.user = parts.user
  record.apiKey = parts['api-key']
  record.status = parts.status ? readStatus(parts.status) : readLastStatus(parts['upstream-status'])
  for (const [name, value] of headers) setHeader(record, name, value)
  return record
}
