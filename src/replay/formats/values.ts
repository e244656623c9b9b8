// Readers for the values that every format shares.
import { isIPv4, isIPv6 } from 'node:net'
import { show } from '../../base/errors.ts'
import { createRecord, type LogRecord } from '../record.ts'
import { readTime } from './time.ts'

/** The last label is not a number, so that a mistyped address does not pass for a name. */
const HOST_NAME = /^(?:[\w-]+\.)*\d*[a-z_][\w-]*\.?$/i
const WITH_PORT = /^(?:\[([^\]]+)\](?::\d{1,5})?|([^:]+):\d{1,5})$/
const METHOD = /^[A-Za-z][A-Za-z_-]{0,31}$/
const ABSOLUTE_URL = /^[a-z][a-z\d+.-]{0,15}:\/\/([^/?]*)/i
const ESCAPE = /\\(?:x([\da-f]{2})|(["\\]))/gi

/** An address or a host name, without its port. */
export function readClient(value: unknown): string | undefined {
  if (typeof value !== 'string' || value.length > 260) return undefined
  if (isIPv4(value)) return value
  const match = WITH_PORT.exec(value)
  const host = match ? (match[1] ?? match[2]) : value
  return isIPv4(host) || HOST_NAME.test(host) || isIPv6(host) ? host : undefined
}

function clientProblem(client: unknown): string {
  if (client === undefined || client === '' || client === '-') return 'it names no client'
  return `its client, ${show(client)}, is neither an address nor a host name`
}

export function timeProblem(time: unknown): string {
  if (time === undefined) return 'it has no time'
  const lacksOrder = (readTime(time, 'dmy') ?? readTime(time, 'mdy')) !== undefined
  return `its time, ${show(time)}, ${lacksOrder ? 'needs another order of day and month' : 'is not a date and time'}`
}

/** Any word is a valid host name. One with no dot, in a line with no path, is far more often a word of a message. */
export function isStrayWord(client: string): boolean {
  return !client.includes('.') && !client.includes(':') && client !== 'localhost'
}

/**
 * A record for this client and time, or what is wrong with them. A list of clients is a forwarding chain. A caller
 * that has read the time already passes `ms`, which is `null` if it could not.
 */
export function startRecord(
  client: unknown,
  time: unknown,
  ms: number | null = readTime(time) ?? null,
): LogRecord | string {
  const comma = typeof client === 'string' && client.includes(',') ? client.lastIndexOf(',') : -1
  const address = readClient(
    comma < 0
      ? client
      : String(client)
          .slice(comma + 1)
          .trim(),
  )
  if (address === undefined) return clientProblem(client)
  if (ms === null) return timeProblem(time)
  const record = createRecord(ms, address)
  if (comma > 0) record.forwardedFor = String(client).slice(0, comma)
  return record
}

export function setRequest(record: LogRecord, method: unknown, target: unknown): void {
  if (typeof method === 'string' && METHOD.test(method)) record.method = method
  if (typeof target === 'string' && (target[0] === '/' || ABSOLUTE_URL.test(target))) record.target = target
}

/** Reads `GET /path HTTP/1.1`. Old clients sent no protocol, and some leave spaces in the path. */
export function setRequestLine(record: LogRecord, line: string): void {
  const space = line.indexOf(' ')
  if (space < 0) return
  const last = line.lastIndexOf(' ')
  const end = last > space && line.startsWith('HTTP/', last + 1) ? last : line.length
  setRequest(record, line.slice(0, space), line.slice(space + 1, end).trim())
  if (record.method === undefined) record.target = undefined
}

/** Load balancers log a whole URL where the client sent a path and a Host header. */
export function splitAbsoluteTarget(record: LogRecord): void {
  const match = ABSOLUTE_URL.exec(record.target ?? '')
  if (!match) return
  const rest = match.input.slice(match[0].length)
  record.host = match[1].replace(/:(?:80|443)$/, '')
  record.target = rest[0] === '/' ? rest : `/${rest}`
}

/** After a retry nginx lists the status of each upstream, and the last one answered. */
export function readLastStatus(list: string | undefined): number | undefined {
  return list === undefined ? undefined : readStatus(list.split(/[,:]/).at(-1))
}

export function readStatus(value: unknown): number | undefined {
  const status = typeof value === 'string' || typeof value === 'number' ? Number(value) : 0
  return Number.isInteger(status) && status >= 100 && status <= 999 ? status : undefined
}

/** Undoes the `\"`, `\\` and `\xHH` of Apache and nginx. Unprintable bytes take the form they have in a URL. */
export function unescapeField(text: string): string {
  if (!text.includes('\\')) return text
  return text.replace(ESCAPE, (_, hex: string | undefined, char: string) => {
    if (hex === undefined) return char
    const byte = Number.parseInt(hex, 16)
    return byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : `%${hex.toUpperCase()}`
  })
}

/** Where `mark` next occurs without a backslash that escapes it, or -1. */
export function findUnescaped(line: string, mark: string, from: number): number {
  for (let at = line.indexOf(mark, from); at >= 0; at = line.indexOf(mark, at + 1)) {
    let before = at
    while (before > from && line.charCodeAt(before - 1) === 0x5c) before--
    if ((at - before) % 2 === 0) return at
  }
  return -1
}
