import { DAY_MS } from '../../../base/duration.ts'
import { FieldError, wrongValue } from '../../../base/errors.ts'
import { readChoice, readObject } from '../../../base/fields.ts'
import { readFlag } from '../../../core/policy/values.ts'
import { Days, dateOf, slotOf } from '../days.ts'
import { LISTS, type List } from '../dimensions.ts'

export interface Query {
  /** How many days, up to 366. Default 7. */
  days?: number
  /** Default: the `timeZone` of the analytics. */
  timeZone?: string
  /** The first day, as YYYY-MM-DD, in place of `days`. The period may then be up to 100 years long. */
  from?: string
  /** The last day, as YYYY-MM-DD. Default today. */
  to?: string
  /** The length of each list, up to 1,000. Default 10, and 100 for page views. */
  limit?: number
  /** Asks for the period of the same length before this one. If this one is still running, that one ends as early. */
  previous?: boolean
}

export interface SeriesQuery extends Query {
  /** A list of `details`, such as `pages`. */
  list: List
  /** The value of one of its rows. Under `referrers`, an empty one means direct visits. */
  value: string
}

/** A query that has been checked. */
export interface Period {
  readonly timeZone: string
  readonly firstDay: number
  /** The first slot of each day, and then the slot after the last. */
  readonly bounds: readonly number[]
  readonly limit: number | undefined
}

const MAX_DAYS = 366
export const MAX_RANGE_DAYS = 36_525
const FIELDS = ['days', 'timeZone', 'from', 'to', 'limit', 'previous']

function readCount(value: unknown, field: string, most: number): number {
  if (Number.isInteger(value) && (value as number) >= 1 && (value as number) <= most) return value as number
  return wrongValue([field], value, `a whole number from 1 to ${most}`)
}

function readDay(date: unknown, field: string): number {
  const day =
    typeof date === 'string' && /^(?:19[7-9]|2\d\d)\d-\d\d-\d\d$/.test(date) ? Date.parse(date) / DAY_MS : NaN
  return day >= 0 && dateOf(day) === date ? day : wrongValue([field], date, 'a date such as 2027-01-31')
}

function readLength({ days, from }: Query, lastDay: number): number {
  if (from === undefined) return readCount(days === undefined ? 7 : days, 'days', MAX_DAYS)
  if (days !== undefined)
    throw new FieldError('INVALID_OPTION', ['from'], 'cannot stand beside days. Remove one of them.')
  const length = lastDay - readDay(from, 'from') + 1
  if (length >= 1 && length <= MAX_RANGE_DAYS) return length
  return wrongValue(['from'], from, `a date in the 100 years up to the last day, ${dateOf(lastDay)}`)
}

export function readZone(timeZone: string | undefined, own: Days): Days {
  return timeZone === undefined ? own : new Days(timeZone, ['timeZone'])
}

export function readQuery(query: Query, own: Days, now: number): Period {
  const { timeZone, to, limit, previous } = readObject(query, [], FIELDS)
  const zone = readZone(timeZone, own)
  const today = zone.dayOf(now)
  const lastDay = to === undefined ? today : readDay(to, 'to')
  const length = readLength(query, lastDay)
  const shift = readFlag(previous, ['previous']) ? length : 0
  const firstDay = lastDay - length + 1 - shift
  // Half a day would always lose against a whole one.
  const end =
    shift > 0 && today <= lastDay && today > lastDay - length
      ? zone.startOf(today - shift) + slotOf(now) + 1 - zone.startOf(today)
      : Infinity
  return {
    timeZone: zone.timeZone,
    firstDay,
    bounds: zone.boundsOf(firstDay, length).map((slot) => Math.min(slot, end)),
    limit: limit === undefined ? undefined : readCount(limit, 'limit', 1000),
  }
}

export function readSeriesQuery(query: SeriesQuery, own: Days, now: number): [Period, List, value: string] {
  const { list, value, ...rest } = readObject(query, [], [...FIELDS, 'list', 'value'])
  const chosen = readChoice(list, ['list'], LISTS)
  // No stored value has a control character, and Postgres refuses one of them.
  if (typeof value !== 'string' || /\p{Cc}/u.test(value) || (value === '' && chosen !== 'referrers'))
    wrongValue(['value'], value, `the value of a row of ${chosen}`)
  return [readQuery(rest, own, now), chosen, value]
}
