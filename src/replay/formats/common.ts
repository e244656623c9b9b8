import { CONTROL_FIELD } from '../../base/log-fields.ts'
import { OCTET } from '../../request/address.ts'
import { createRecord, type LogRecord, readIdentity, setHeader } from '../record.ts'
import { fieldKey, NO_FIELDS, setField, type WantedFields } from './extra-fields.ts'
import type { Format, Parsed } from './format.ts'
import { readTime } from './time.ts'
import {
  findUnescaped,
  isStrayWord,
  readStatus,
  setRequestLine,
  startRecord,
  unescapeField,
} from './values.ts'

const ZERO = 0x30
const QUOTE = 0x22
const OWN_FIELDS = /^headgate=1 at=(\d{1,14}) seq=(\d{1,16})(?: |$)/
const OWN_HOST = / host=(?:"([^"]*)"|(\S+))/
const OWN_FIELD = / ([^\s=]+)=(?:"([^"]*)"|(\S+))/g
/** The end of the request, and the word after it. A server that escapes nothing may leave quotes inside the request. */
const STATUS = /(?:"\S* HTTP\/[\d.]+)?"\s+"?(\d+)(?![^\s"])/y
/** A user name may hold brackets too, so the time is the first bracket that opens on a date. */
const STAMP = / \[(\d\d?\/\w+\/\d[^\]]{0,40}|(?:\d{4}-\d\d-|\w{3}, \d\d \w{3} )[^\]]{0,40})\]/
/** What stands before the time: Apache's optional `%v:%p`, the client or a list of them, and the identity. */
const HEAD = /^(?:([\w.-]+):\d+ (?=[^\s-]\S* \S+ \S))?((?:[^\s,]+, ?){0,32}[^\s,]+)(?: -| [^\s|]+ \S+$|$)/
const ADDRESS_LIST = /^(?:[\d.]{7,15}|\[?[\da-f]{0,4}:[\da-f:.\]]+|unknown)(?::\d+)?(?:$|,)/i
const USER = / \S+ ([^-["][^"=]*)$/y
const NAMED_USER = / user(?:_?id|name)?=(?:"([^"]*)"|(\S*))/i
const NAMED_KEY = / (?:x[-_])?api[-_]?key(?:_?id)?=(?:"([^"]*)"|(\S*))/i
/** ingress-nginx adds the request's length and time, and the upstream's name. */
const INGRESS_TAIL = /^ \d+ [\d.]+ \[[^\]]*\] /

/** Nearly every line of nearly every log, read in one step. The general reader gives the same record. */
function usualLine(wantsHeaders: boolean): RegExp {
  const header = wantsHeaders ? String.raw`([^"\\]*)` : String.raw`[^"\\]*`
  const client = String.raw`(${OCTET}\.${OCTET}\.${OCTET}\.${OCTET})`
  const time = String.raw`\d\d/\w{3}/\d{4}:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d [+-]\d{4}`
  const request = String.raw`(?:GET|([A-Z]{1,16})) (/[!#-[\]-~]*) HTTP/\d\.\d`
  return new RegExp(
    String.raw`^${client} - - \[${time}\] "${request}" [1-9]\d\d [\d-]+(?: "${header}" "${header}"(?: "-")?)?$`,
  )
}

/** Where the digits of a usual line are, from the start of its time. */
const CLOCK_AT = 'dd/Mon/yyyy:'.length
const ZONE_AT = 'dd/Mon/yyyy:hh:mm:ss '.length
const TIME_LENGTH = 'dd/Mon/yyyy:hh:mm:ss +hhmm'.length

/** The common and combined formats of Apache and nginx, with X-Forwarded-For where it follows. */
export function commonFormat(wantsHeaders: boolean, wanted: WantedFields = NO_FIELDS): Format {
  const usual = usualLine(wantsHeaders)
  let isCombined = false
  let tail = ''
  let lastStamp = ''
  let lastTime: number | null = null
  let lastDate = ''
  let lastZone = ''
  let midnight: number | undefined

  function parse(line: string): Parsed {
    const match = usual.exec(line)
    if (!match) return parseUnusual(line)
    const address = match[1]
    const method = match[2] ?? 'GET'
    const target = match[3]
    const timeAt = address.length + ' - - ['.length
    const date = line.slice(timeAt, timeAt + CLOCK_AT)
    const zone = line.slice(timeAt + ZONE_AT, timeAt + TIME_LENGTH)
    if (date !== lastDate || zone !== lastZone) {
      lastDate = date
      lastZone = zone
      midnight = readTime(`${date}00:00:00 ${zone}`)
    }
    if (midnight === undefined) return parseUnusual(line)
    const clockAt = timeAt + CLOCK_AT
    const minutes = twoDigits(line, clockAt) * 60 + twoDigits(line, clockAt + 3)
    const record = createRecord(midnight + (minutes * 60 + twoDigits(line, clockAt + 6)) * 1000, address)
    record.method = method
    record.target = target
    const statusAt = timeAt + TIME_LENGTH + '] "  HTTP/1.1" '.length + method.length + target.length
    record.status = twoDigits(line, statusAt) * 10 + line.charCodeAt(statusAt + 2) - ZERO
    isCombined = line.charCodeAt(line.length - 1) === QUOTE
    if (wantsHeaders) {
      setHeader(record, 'referer', match[4])
      setHeader(record, 'user-agent', match[5])
    }
    return record
  }

  function parseUnusual(line: string): Parsed {
    const stamp = STAMP.exec(line)
    const head = stamp && HEAD.exec(line.slice(0, stamp.index).replace(/\s\s+/g, ' ').trimEnd())
    if (!stamp || !head) return undefined
    if (stamp[1] !== lastStamp) {
      lastStamp = stamp[1]
      lastTime = readTime(lastStamp) ?? null
    }
    const record = startRecord(head[2], lastStamp, lastTime)
    if (typeof record === 'string') return record
    record.host = head[1]
    record.user = userOf(head)
    const parsed = readRest(record, line, stamp.index + stamp[0].length)
    const isMessage =
      record.target === undefined && record.status === undefined && isStrayWord(record.address)
    return isMessage && !head.input.endsWith(' - -') ? undefined : parsed
  }

  function readRest(record: LogRecord, line: string, from: number): LogRecord | string {
    const open = line.indexOf('"', from)
    const close = open < 0 ? -1 : findUnescaped(line, '"', open + 1)
    if (close < 0) return record
    setRequestLine(record, unescapeField(line.slice(open + 1, close)))
    record.status = statusAfter(line, close)
    // Without a request and a status, the other quotes are not in their usual places either.
    if (record.target === undefined && record.status === undefined && !line.includes(' headgate='))
      return record
    let start = line.indexOf('"', close + 1)
    isCombined = start >= 0
    for (let field = 0; field < 3 && start >= 0; field++) {
      const found = findUnescaped(line, '"', start + 1)
      const end = found < 0 ? line.length : found
      if (wantsHeaders || field === 2) setQuoted(record, field, line.slice(start + 1, end))
      if (end + 2 >= line.length) return record
      if (line.startsWith(' headgate=', end + 1)) return readOwnFields(record, line.slice(end + 2), wanted)
      start = line.startsWith(' "', end + 1) ? end + 2 : -1
      if (start < 0 || field === 2) readTail(record, line, end + 1)
    }
    if (!isCombined) readTail(record, line, close + 1)
    return record
  }

  function readTail(record: LogRecord, line: string, from: number): void {
    tail = line.slice(from)
    if (tail.includes('=')) readNamedIdentity(record, tail)
  }

  return {
    get name() {
      if (INGRESS_TAIL.test(tail)) return 'ingress-nginx'
      return isCombined ? 'combined' : 'common'
    },
    parse,
  }
}

/** The user follows the identity, and may hold spaces. What has a label or quotes, or starts with a dash, is some other field. */
function userOf(head: RegExpExecArray): string | undefined {
  const { input } = head
  if (input.endsWith(' -')) return undefined
  USER.lastIndex = input.indexOf(head[2], head[1]?.length) + head[2].length
  const user = USER.exec(input)?.[1]
  return user && readIdentity(unescapeField(user))
}

function readNamedIdentity(record: LogRecord, text: string): void {
  const user = NAMED_USER.exec(text)
  const key = NAMED_KEY.exec(text)
  if (user) record.user ??= readIdentity(user[1] ?? user[2])
  if (key) record.apiKey = readIdentity(key[1] ?? key[2])
}

function twoDigits(text: string, at: number): number {
  return (text.charCodeAt(at) - ZERO) * 10 + text.charCodeAt(at + 1) - ZERO
}

function statusAfter(line: string, requestEnd: number): number | undefined {
  STATUS.lastIndex = requestEnd
  return readStatus(STATUS.exec(line)?.[1])
}

function setQuoted(record: LogRecord, field: number, text: string): void {
  if (field < 2) setHeader(record, field === 0 ? 'referer' : 'user-agent', unescapeField(text))
  else if (ADDRESS_LIST.test(text)) record.forwardedFor = text
}

/** `headgate serve` adds the millisecond and the order in which it decided, so that a replay can agree exactly. */
function readOwnFields(record: LogRecord, text: string, wanted: WantedFields): LogRecord | string {
  const match = OWN_FIELDS.exec(text)
  if (!match) {
    const isCurrent = /^headgate=1?(?: |$)/.test(text)
    return isCurrent ? record : 'a newer headgate wrote it, so upgrade to read it'
  }
  record.time = Number(match[1])
  record.sequence = Number(match[2]) + 1
  const host = OWN_HOST.exec(text)
  if (host) setHeader(record, 'host', unescapeField(host[1] ?? host[2]))
  if (wanted.length === 0 && !text.includes(CONTROL_FIELD)) return record
  for (const [, key, quoted, bare] of text.matchAll(OWN_FIELD))
    for (const spelling of [key, fieldKey(key)])
      if (spelling === CONTROL_FIELD || wanted.includes(spelling))
        setField(record, spelling, unescapeField(quoted ?? bare))
  return record
}
