/** One request, as a log of any format tells it. What the log does not hold is `undefined`. */
export interface LogRecord {
  /** Whole milliseconds since the Unix epoch. */
  time: number
  /** Orders requests of the same time, from 1, in the log of `headgate serve`; else 0. */
  sequence: number
  /** The client as the server that wrote the log saw it: an address or a host name. */
  address: string
  /** The socket's address, where the server had already looked behind a proxy for `address`. */
  peer: string | undefined
  forwardedFor: string | undefined
  method: string | undefined
  /** Path and query, or an absolute URL. */
  target: string | undefined
  /** Missing where the log has none, or writes `-`, 0 or -1 for a client that left first. */
  status: number | undefined
  host: string | undefined
  referrer: string | undefined
  userAgent: string | undefined
  /** Who had signed in: the user of basic authentication, or the id that an app or a gateway logged. */
  user: string | undefined
  /** The API key, or the id that the log gives it. It may be a secret, so no report shows it whole. */
  apiKey: string | undefined
  /** Any other request headers, by lower-case name. */
  headers: Record<string, string> | undefined
  /** The other fields that were asked for, by key. One that was logged without a value is empty. */
  fields: Record<string, string> | undefined
  /** The request's own id, in a format that gives one. */
  id: string | undefined
  /** The file's place among those read, from 0. */
  file: number
  line: number
}

export type Moment = Pick<LogRecord, 'time' | 'sequence'>

/** Records all come from here, so that they share one shape and the code that reads them stays fast. */
export function createRecord(time: number, address: string): LogRecord {
  return {
    time,
    sequence: 0,
    address,
    peer: undefined,
    forwardedFor: undefined,
    method: undefined,
    target: undefined,
    status: undefined,
    host: undefined,
    referrer: undefined,
    userAgent: undefined,
    user: undefined,
    apiKey: undefined,
    headers: undefined,
    fields: undefined,
    id: undefined,
    file: 0,
    line: 0,
  }
}

export function compareRecords(a: Moment, b: Moment): number {
  if (a.time !== b.time) return a.time < b.time ? -1 : 1
  return a.sequence - b.sequence
}

export function isFromProxy(record: LogRecord): boolean {
  return record.sequence > 0
}

export function headerOf(record: LogRecord, name: string): string | undefined {
  switch (name) {
    case 'x-forwarded-for':
      return record.forwardedFor
    case 'user-agent':
      return record.userAgent
    case 'referer':
      return record.referrer
    case 'host':
      return record.host
    default:
      return record.headers && Object.hasOwn(record.headers, name) ? record.headers[name] : undefined
  }
}

export function fieldOf({ fields }: LogRecord, key: string): string | undefined {
  return fields && Object.hasOwn(fields, key) ? fields[key] : undefined
}

export function headersOf(record: LogRecord): [name: string, value: string][] {
  const names = ['x-forwarded-for', 'user-agent', 'referer', 'host', ...Object.keys(record.headers ?? {})]
  return names.flatMap((name) => {
    const value = headerOf(record, name)
    return value === undefined ? [] : [[name, value]]
  })
}

/** A JWT is a session's token, which changes while its user stays the same. */
const BEARER_KEY = /^Bearer (?!eyJ)(\S+)$/i
const NOBODY = /^(?:-?|""|null|undefined|anonymous|\*+|[[<]?(?:redacted|filtered|hidden)[\]>]?)$/i

/** A user or an API key. What a logger writes for nobody, or in place of a secret, would make all clients one. */
export function readIdentity(value: unknown): string | undefined {
  if (typeof value === 'number') return String(value)
  return typeof value === 'string' && !NOBODY.test(value) ? value : undefined
}

/** Logs write `-` or nothing for a header that was not sent. */
export function setHeader(record: LogRecord, name: string, value: unknown): void {
  if (typeof value !== 'string' || value === '' || value === '-') return
  if (name === 'x-forwarded-for') record.forwardedFor = value
  else if (name === 'user-agent') record.userAgent = value
  else if (name === 'referer') record.referrer = value
  else if (name === 'host') record.host = value
  else {
    record.headers ??= {}
    record.headers[name] = value
    if (name === 'x-api-key') record.apiKey = readIdentity(value) ?? record.apiKey
    else if (name === 'authorization') record.apiKey ??= readIdentity(BEARER_KEY.exec(value)?.[1])
  }
}
