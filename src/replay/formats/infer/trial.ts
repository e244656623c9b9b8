// Tries a format on a sample, and weighs how much of it the format understood.
import { isFromProxy, type LogRecord } from '../../record.ts'
import { type Format, HEADER, UNFINISHED } from '../format.ts'
import { COMMON_FAMILY } from '../known.ts'
import { isStrayWord } from '../values.ts'
import { ANY_ADDRESS, isAddress, isAddresses, isAgent, isHost, isStatus, isUrl } from './kinds.ts'

export interface Trial {
  read: { record: LogRecord; line: string; format: string }[]
  /** The lines that the format read or found fault with, which leaves out those that it knows to be no request. */
  lines: string[]
  /** How many lines it knew as its own, and named a fault in. */
  faulty: number
}

const SHOWS_REQUEST = /\b(?:GET|POST|PUT|PATCH|DELETE|HEAD)\b|[\s"=]\/(?:[\w"\s]|$)/
const SHOWS_AGENT = /Mozilla\/|"(?!HTTP)[A-Za-z][\w-]{1,30}\/\d/
/** The formats that people change, and that then still match in part. */
const CONFIGURABLE = [...COMMON_FAMILY, 'nginx-json', 'haproxy', 'cloudflare']
/** Fewer lines cannot show whether a number is a status or a size. */
const LINES_FOR_STATUS = 5
const FEW_SERVERS = 8
const EVERY_ADDRESS = new RegExp(ANY_ADDRESS, 'gi')

export function tryFormat(format: Format, sample: readonly string[]): Trial {
  const trial: Trial = { read: [], lines: [], faulty: 0 }
  for (const entry of sample) {
    const line = format.isTable ? entry : entry.trim()
    if (line[0] === '#' && !format.isTable) {
      format.directive?.(line)
      continue
    }
    const record = format.parse(line)
    if (typeof record === 'symbol' && record !== HEADER && record !== UNFINISHED) continue
    trial.lines.push(entry)
    if (typeof record === 'string') trial.faulty++
    else if (typeof record === 'object') trial.read.push({ record, line, format: format.name })
  }
  return trial
}

const isOtherValue = (text: string): boolean => isAddresses(text) || isHost(text) || /^[\d.]+$/.test(text)

/** How many of a record's values look like those of some other field. */
function mistakesIn({ record, line, format }: Trial['read'][number]): number {
  const { referrer, userAgent, address, forwardedFor = '', host = '' } = record
  const head = COMMON_FAMILY.includes(format)
    ? line.slice(line.indexOf(address), line.indexOf('"')).split(' [')[0].split(/,? /)
    : []
  return (
    Number(referrer !== undefined && !isUrl(referrer) && (isAgent(referrer) || isOtherValue(referrer))) +
    Number(userAgent !== undefined && (isUrl(userAgent) || isOtherValue(userAgent))) +
    Number(
      head.some(
        (word) => isAddress(word) && !word.includes(address) && !`${forwardedFor} ${host}`.includes(word),
      ),
    )
  )
}

function isSound(item: Trial['read'][number]): boolean {
  const { record, line } = item
  if (isFromProxy(record)) return true
  return (
    (record.target !== undefined || !SHOWS_REQUEST.test(line)) &&
    isStatus(String(record.status)) &&
    (isAddress(record.address) || !ANY_ADDRESS.test(line)) &&
    (isAgent(record.userAgent ?? '') || !SHOWS_AGENT.test(line)) &&
    mistakesIn(item) === 0
  )
}

/** Whether a format read nearly every line, and left nothing in them that another might find. */
export function isConvincing({ read, lines }: Trial): boolean {
  const fixed = read.filter(
    ({ record, format }) => record.target !== undefined && !CONFIGURABLE.includes(format),
  )
  // A W3C log states its own fields.
  if (fixed.length > lines.length / 2 || fixed.some(({ format }) => format === 'w3c')) return true
  return read.length > 0 && read.filter(isSound).length >= lines.length * 0.8
}

/** A known format can match the start of a line by chance, and then take each later field for another. */
export function isCoincidence({ read }: Trial): boolean {
  const isWrong = (item: Trial['read'][number]): boolean =>
    item.record.target === undefined && (mistakesIn(item) > 0 || isStrayWord(item.record.address))
  return read.filter(isWrong).length > read.length / 2
}

export function scoreOf({ read }: Trial): number {
  const weighsStatus = read.length >= LINES_FOR_STATUS
  const lacksStatus = read.filter(({ record }) => isStatus(String(record.status))).length < read.length / 2
  let score = 0
  for (const item of read) {
    const { target, address, status, userAgent } = item.record
    score += 2 + (target === undefined ? 0 : 4) + (isAddress(address) ? 2 : 0) - mistakesIn(item)
    if (isAgent(userAgent ?? '')) score++
    if (!weighsStatus) continue
    // Where the common format finds few statuses, those few are some other number.
    if (COMMON_FAMILY.includes(item.format) && lacksStatus) score--
    else if (status !== undefined) score += isStatus(String(status)) ? 1 : -1
  }
  return score
}

/** Whether every request got the same client, while the lines show many addresses that were not read. */
export function missesClients({ read }: Trial): boolean {
  if (read.some(({ record }) => record.address !== read[0].record.address)) return false
  const unread = read.flatMap(({ record, line }) => {
    const known = [record.address, record.forwardedFor, record.target, record.referrer].join(' ')
    return (line.match(EVERY_ADDRESS) ?? []).filter((address) => !known.includes(address))
  })
  return new Set(unread).size > FEW_SERVERS
}

/** The share of records that lack a path which their line shows, or took a word for the client. */
export function shiftedShare({ read }: Trial): number {
  const shifted = read.filter(
    ({ record, line }) =>
      (record.target === undefined && /\b(?:GET|POST)\b/.test(line) && /[\s"=[]\//.test(line)) ||
      (!isAddress(record.address) && ANY_ADDRESS.test(line)),
  )
  return shifted.length / Math.max(read.length, 1)
}
