import { type DateOrder, MONTHS, toIsoTime } from './dates.ts'

const CLOCK = String.raw`(\d\d):(\d\d):(\d\d)(?:[.,](\d{1,9}))? ?(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?$`
const COMMON_TIME = new RegExp(String.raw`^(\d\d?)/([a-z]{3})/(\d{4})[: ]${CLOCK}`, 'i')
const ISO_TIME = new RegExp(String.raw`^(\d{4})-(\d\d)-(\d\d)[T ]${CLOCK}`, 'i')
const UNIX_TIME = /^(\d{1,19})(?:[.,](\d{1,9}))?$/
const LONGEST_TIME = 120

/** The end of the year 9999. */
export const LATEST_TIME = 253_402_300_799_999

function toTime(year: number, month: number, day: number, match: RegExpExecArray): number | undefined {
  const midnight = Date.UTC(year, month, day)
  const isDate = year >= 1970 && month >= 0 && month < 12 && day > 0
  if (!isDate || (day > 28 && midnight >= Date.UTC(year, month + 1, 1))) return undefined
  const hour = Number(match[4])
  const minute = Number(match[5])
  const second = Number(match[6])
  const zoneHours = Number(match[9] ?? 0)
  const zoneMinutes = Number(match[10] ?? 0)
  if (hour > 23 || minute > 59 || second > 60 || zoneHours > 23 || zoneMinutes > 59) return undefined
  const zone = (match[8] === '-' ? -1 : 1) * (zoneHours * 60 + zoneMinutes)
  const ms = match[7] ? Number(match[7].padEnd(3, '0').slice(0, 3)) : 0
  return inRange(midnight + ((hour * 60 + minute - zone) * 60 + second) * 1000 + ms)
}

function inRange(time: number): number | undefined {
  return time >= 0 && time <= LATEST_TIME ? time : undefined
}

/** Tells seconds, milliseconds, microseconds and nanoseconds apart by size, which holds from 1973 to 5138. */
function unixTime(whole: string, fraction = ''): number | undefined {
  if (whole.length <= 11) return Number(whole + fraction.padEnd(3, '0').slice(0, 3))
  return inRange(Number(whole.slice(0, whole.length <= 14 ? undefined : whole.length <= 17 ? -3 : -6)))
}

function isoTime(text: string): number | undefined {
  const match = ISO_TIME.exec(text)
  return match ? toTime(Number(match[1]), Number(match[2]) - 1, Number(match[3]), match) : undefined
}

/**
 * Reads `21/Dec/2026:14:03:35 +0000`, ISO 8601, Unix time or a date spelled out, as whole milliseconds. No zone
 * means UTC. A date such as `02/03/2026` is read only in a given order.
 */
export function readTime(value: unknown, order?: DateOrder): number | undefined {
  // The shortest digits that name a number undo its binary rounding, even for nanoseconds.
  const text = typeof value === 'number' ? String(value) : value
  if (typeof text !== 'string' || text.length > LONGEST_TIME) return undefined
  let match = COMMON_TIME.exec(text)
  if (match) return toTime(Number(match[3]), MONTHS.indexOf(match[2].toLowerCase()), Number(match[1]), match)
  match = order === undefined ? UNIX_TIME.exec(text) : null
  if (match) return unixTime(match[1], match[2])
  return isoTime(text) ?? isoTime(toIsoTime(text, order) ?? '')
}
