// What the formats that name their fields share: each maps its own names to these roles.
import { show } from '../../base/errors.ts'
import { type LogRecord, readIdentity, setHeader } from '../record.ts'
import type { DateOrder } from './dates.ts'
import { identityRole } from './identity.ts'
import { readTime } from './time.ts'
import {
  isStrayWord,
  readClient,
  readLastStatus,
  readStatus,
  setRequest,
  setRequestLine,
  startRecord,
} from './values.ts'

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

/** Takes a value for each role. It returns a request, or what is wrong with the values. */
export type RecordReader = (values: readonly (string | undefined)[]) => LogRecord | string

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
  ['host', 'header:host'],
  ['http_referrer', 'header:referer'],
])

/** A URL without its scheme, as some CDNs log it. */
export const HOST_AND_PATH: RegExp = /^((?:[\w-]{1,63}\.){1,10}[\w-]{1,63}(?::\d{1,5})?)(\/.*)$/
/** As a spreadsheet or an app may write a status: `200,00` or `200 OK`. */
const DRESSED_STATUS = /^(\d{3})(?:,0+| [A-Za-z][A-Za-z -]*)$/
/** What a spreadsheet adds to a date that has no time. */
const MIDNIGHT = /[ T]0?0:00(?::00(?:\.0+)?)?Z?$/

export function headerRole(name: string): Role {
  return `header:${name.toLowerCase().replaceAll('_', '-')}`
}

export function nginxRole(variable: string): Role | undefined {
  return (
    NGINX_ROLES.get(variable) ??
    (variable.startsWith('http_') ? headerRole(variable.slice(5)) : identityRole(variable))
  )
}

export function readStatusField(value: string): number | undefined {
  return readStatus(value) ?? readStatus(DRESSED_STATUS.exec(value)?.[1])
}

/** The first value in a role counts; `-` is no value. */
function first(values: readonly (string | undefined)[], places: readonly number[]): string | undefined {
  for (let index = 0; index < places.length; index++) {
    const value = values[places[index]]
    if (value && value !== '-') return value
  }
  return undefined
}

function setTarget(record: LogRecord, method: string | undefined, target: string | undefined): void {
  setRequest(record, method, target)
  const match = record.target === undefined && target !== undefined && HOST_AND_PATH.exec(target)
  if (!match) return
  record.host = match[1]
  record.target = match[2]
}

export function recordReader(roles: readonly (Role | undefined)[], dates?: DateOrder): RecordReader {
  const at = (part: Part): number[] => roles.flatMap((role, index) => (role === part ? index : []))
  const [clientAt, peerAt, dateAt, timeAt] = [at('client'), at('peer'), at('date'), at('time')]
  const [requestAt, methodAt, targetAt] = [at('request'), at('method'), at('target')]
  const [pathAt, queryAt, statusAt, upstreamAt] = [
    at('path'),
    at('query'),
    at('status'),
    at('upstream-status'),
  ]
  const [userAt, keyAt] = [at('user'), at('api-key')]
  const headers = roles.flatMap((role, index) =>
    role?.startsWith('header:') ? { name: role.slice('header:'.length), index } : [],
  )
  const hasPath = requestAt.length + targetAt.length + pathAt.length > 0
  let lastStamp: string | undefined
  let lastTime: number | undefined

  return (values) => {
    const date = first(values, dateAt)
    const clock = first(values, timeAt)
    const stamp = date ? `${date.length > 10 ? date.replace(MIDNIGHT, '') : date} ${clock ?? ''}` : clock
    if (stamp !== lastStamp) {
      lastStamp = stamp
      lastTime = readTime(stamp?.[0] === '[' ? stamp.replace(/^\[|\]$/g, '') : stamp, dates)
    }
    const peer = first(values, peerAt)
    const record = startRecord(first(values, clientAt) ?? peer, stamp, lastTime ?? null)
    if (typeof record === 'string') return record
    const request = first(values, requestAt)
    if (request) setRequestLine(record, request)
    else {
      const path = first(values, pathAt)
      const query = path && first(values, queryAt)
      const whole = query && !path.includes('?') ? `${path}?${query.replace(/^\?/, '')}` : path
      setTarget(record, first(values, methodAt), first(values, targetAt) ?? whole)
    }
    if (hasPath && record.target === undefined && isStrayWord(record.address))
      return `its client, ${show(record.address)}, is no address, and it has no path`
    if (peer) record.peer = readClient(peer)
    const status = first(values, statusAt)
    record.status = status ? readStatusField(status) : readLastStatus(first(values, upstreamAt))
    for (const { name, index } of headers) setHeader(record, name, values[index])
    record.user = readIdentity(first(values, userAt))
    record.apiKey = readIdentity(first(values, keyAt)) ?? record.apiKey
    return record
  }
}
