import type { Row, Sql } from '../database/sql.ts'
import { type Days, dateOf, SLOT_MS } from '../days.ts'
import type { Period } from './query.ts'

export interface Totals {
  /** Each is counted once a day, so over several days this is the sum of the days' visitors. */
  visitors: number
  visits: number
  pageViews: number
  /** The share of visits with one page, from 0 to 1; `null` without visits. */
  bounceRate: number | null
}

export interface Summary extends Totals {
  from: string
  to: string
  timeZone: string
  /** Every day, with or without traffic. */
  series: (Totals & { date: string })[]
}

export interface Extent {
  timeZone: string
  today: string
  /** The first and the last day that have a page view; `null` while there is none. */
  from: string | null
  to: string | null
}

/** How many page views a figure leaves out, because a release that did not keep it recorded them. */
export interface Gaps {
  /** These never get a version. */
  versions: number
  /** These are counted afterwards, unless their rows have been deleted. */
  uniqueVisitors: number
}

/** The sums of each day of a period; nothing for a day without traffic. */
export type DaySums = readonly (Row | undefined)[]

export const sumsOf = (columns: readonly string[]): string =>
  columns.map((column) => `sum(${column}) AS ${column}`).join()

export const sumOf = (days: DaySums, column: string): number =>
  days.reduce((total, row) => total + Number(row?.[column] ?? 0), 0)

/** Puts rows that have a `place` at that place. */
export function byPlace(rows: readonly Row[], length: number): DaySums {
  const days = new Array<Row | undefined>(length).fill(undefined)
  for (const row of rows) days[Number(row.place)] = row
  return days
}

/** Joins days of one length into runs, so that a period of many years takes only a few ranges. */
function runsOfDays(bounds: readonly number[]): string[] {
  const runs: string[] = []
  for (let first = 0, after = 1; after < bounds.length; after++) {
    const length = bounds[first + 1] - bounds[first]
    if (bounds[after + 1] - bounds[after] === length) continue
    runs.push(`(${first}, ${bounds[first]}, ${bounds[after]}, ${length || 1})`)
    first = after
  }
  return runs
}

export async function daySumsOf(sql: Sql, { bounds }: Period, withGaps = false): Promise<DaySums> {
  const columns = ['page_views', 'visits', 'visitors', 'bounces']
  if (withGaps) columns.push('versioned_views', 'counted_views')
  const rows = await sql(
    `WITH runs (first_place, low, high, length) AS (VALUES ${runsOfDays(bounds)})
     SELECT first_place + (slot - low) / length AS place, ${sumsOf(columns)}
     FROM runs CROSS JOIN headgate_totals WHERE slot >= low AND slot < high GROUP BY 1`,
  )
  return byPlace(rows, bounds.length - 1)
}

function totalsOf(days: DaySums): Totals {
  const visits = sumOf(days, 'visits')
  return {
    visitors: sumOf(days, 'visitors'),
    visits,
    pageViews: sumOf(days, 'page_views'),
    bounceRate: visits > 0 ? sumOf(days, 'bounces') / visits : null,
  }
}

export function gapsOf(days: DaySums): Gaps {
  const without = (column: string): number => Math.max(0, sumOf(days, 'page_views') - sumOf(days, column))
  return { versions: without('versioned_views'), uniqueVisitors: without('counted_views') }
}

export function datesOf({ timeZone, firstDay, bounds }: Period): Pick<Summary, 'from' | 'to' | 'timeZone'> {
  return { from: dateOf(firstDay), to: dateOf(firstDay + bounds.length - 2), timeZone }
}

export function summaryOf(days: DaySums, period: Period): Summary {
  const series = days.map((day, place) => ({ date: dateOf(period.firstDay + place), ...totalsOf([day]) }))
  return { ...datesOf(period), ...totalsOf(days), series }
}

export async function extentOf(sql: Sql, zone: Days, now: number): Promise<Extent> {
  const slotAt = (order: string): string =>
    `(SELECT slot FROM headgate_totals WHERE page_views > 0 ORDER BY slot ${order} LIMIT 1)`
  const [{ low, high }] = await sql(`SELECT ${slotAt('ASC')} AS low, ${slotAt('DESC')} AS high`)
  const [from, to] = [low, high].map((slot) =>
    slot === null ? null : dateOf(zone.dayOf(Number(slot) * SLOT_MS)),
  )
  return { timeZone: zone.timeZone, today: dateOf(zone.dayOf(now)), from, to }
}
