import { setHeader } from '../record.ts'
import type { Format } from './format.ts'
import {
  findUnescaped,
  readStatus,
  setRequestLine,
  splitAbsoluteTarget,
  startRecord,
  unescapeField,
} from './values.ts'

/** Type (which a Classic Load Balancer leaves out), time, balancer, client, four more, status and three more. */
const ALB = /^(?:[a-z2]+ )?(\d{4}-\S+) \S+ (\S+:\d+|-) \S+ (?:[\d.-]+ ){3}(\S+) (?:\S+ ){3}"/
const ALB_CLIENT_LEFT = '460'

export const albFormat: Format = {
  name: 'alb',
  parse(line) {
    const match = ALB.exec(line)
    if (!match) return undefined
    const record = startRecord(withoutPort(match[2]), match[1])
    if (typeof record === 'string') return record
    record.status = match[3] === ALB_CLIENT_LEFT ? undefined : readStatus(match[3])
    const close = findUnescaped(line, '"', match[0].length)
    if (close < 0) return record
    setRequestLine(record, unescapeField(line.slice(match[0].length, close)))
    splitAbsoluteTarget(record)
    const end = findUnescaped(line, '"', close + 3)
    if (end >= 0) setHeader(record, 'user-agent', unescapeField(line.slice(close + 3, end)))
    return record
  },
}

/** Client, accept time and front end; then, unless the connection failed first, back end, timers and status. */
const HAPROXY = /^(\S+:\d+) \[([^\]]{1,40})\] [^\s"]+(?: \S+ (?:[+-]?\d+\/){4}[+-]?\d+ (-?\d+) )?/
/** The log does not name the headers that it captured, so a user agent is known by its look. */
const CAPTURED_AGENT = /[{|](Mozilla\/[^|{}]*)[|}]/

export const haproxyFormat: Format = {
  name: 'haproxy',
  parse(line) {
    const match = HAPROXY.exec(line)
    if (!match) return undefined
    const record = startRecord(withoutPort(match[1]), match[2])
    if (typeof record === 'string') return record
    record.status = readStatus(match[3])
    const open = line.indexOf('"', match[0].length)
    const close = line.indexOf('"', open + 1)
    if (open < 0) return record
    // HAProxy cuts a long line short, closing quote and all, and writes special bytes as #HH.
    const request = line.slice(open + 1, close < 0 ? undefined : close)
    setRequestLine(record, request.replace(/#(?=[\dA-F]{2})/g, '%'))
    splitAbsoluteTarget(record)
    record.userAgent = CAPTURED_AGENT.exec(line.slice(0, open))?.[1]
    return record
  },
}

/** Both always add a port, even to an IPv6 address without brackets. */
function withoutPort(client: string): string {
  return client.replace(/:\d{1,5}$/, '')
}
