import type { Row, Sql } from '../database/sql.ts'
import { ALL_DIMENSIONS, DIMENSIONS, VARYING_COLUMNS, VERSION_COLUMNS } from '../dimensions.ts'
import { runsOf } from './buckets.ts'
import type { Period } from './query.ts'
import {
  type DaySums,
  daySumsOf,
  type Gaps,
  gapsOf,
  type Summary,
  summaryOf,
  sumOf,
  sumsOf,
} from './summary.ts'

export interface Ranked {
  value: string
  pageViews: number
  /** The visits whose first page view had this value. */
  visits: number
  /** The visitors whose first page view of the day had this value. */
  visitors: number
  /** The visitors who had this value on any page view, each once a day. `null` while some are not counted. */
  uniqueVisitors: number | null
}

interface ExtendedDetails {
  browserVersions: Ranked[]
  systemVersions: Ranked[]
  /** The row of `referrers` for visits that began without one. Its value is empty. */
  direct: Ranked
  pageViewsWithout: Gaps
}

export type Details = Summary & Record<keyof typeof DIMENSIONS, Ranked[]> & ExtendedDetails

type Counts = Omit<Ranked, 'value'>

export const rankingSums = (isExtended: boolean): string =>
  sumsOf(['page_views', 'visits', 'visitors', ...(isExtended ? ['unique_visitors'] : [])])

function uniqueVisitorsOf(row: Row | undefined, column: string, gaps: Gaps): number | null {
  if (VARYING_COLUMNS.includes(column))
    return gaps.uniqueVisitors > 0 ? null : sumOf([row], 'unique_visitors')
  const visitors = sumOf([row], 'visitors')
  // Their first page view of the day, which has the credit, may be one without a version.
  const isUnknown = row && visitors === 0 && gaps.versions > 0 && VERSION_COLUMNS.includes(column)
  return isUnknown ? null : visitors
}

export function countsOf(row: Row | undefined, column: string, gaps: Gaps): Counts {
  const [pageViews, visits, visitors] = ['page_views', 'visits', 'visitors'].map((name) => sumOf([row], name))
  return { pageViews, visits, visitors, uniqueVisitors: uniqueVisitorsOf(row, column, gaps) }
}

/** What is left of the totals without the visits and visitors of all referrers, which earlier data can tell too. */
export function directOf(totals: DaySums, referred: Row | undefined): Counts {
  const [visits, visitors] = ['visits', 'visitors'].map((name) =>
    Math.max(0, sumOf(totals, name) - sumOf([referred], name)),
  )
  return { pageViews: visits, visits, visitors, uniqueVisitors: visitors }
}

async function topRows(sql: Sql, { bounds, limit = 10 }: Period, isExtended: boolean): Promise<Row[]> {
  const pieces = runsOf(bounds[0], bounds[bounds.length - 1]).map(
    ({ span, first, after }) =>
      `SELECT * FROM headgate_rankings WHERE span = ${span} AND bucket >= ${first} AND bucket < ${after}`,
  )
  // A zone that crosses the date line skips a whole day.
  if (pieces.length === 0) return []
  return sql(
    `SELECT * FROM (
       SELECT dimension, value, ${rankingSums(isExtended)},
         sum(sum(visits)) OVER (PARTITION BY dimension) AS all_visits,
         sum(sum(visitors)) OVER (PARTITION BY dimension) AS all_visitors,
         row_number() OVER (PARTITION BY dimension ORDER BY sum(page_views) DESC, value) AS place
       FROM (${pieces.join(' UNION ALL ')}) AS pieces GROUP BY dimension, value
     ) AS ranked WHERE place <= ${limit} ORDER BY place`,
  )
}

export async function detailsOf(sql: Sql, period: Period, isExtended: boolean): Promise<Details> {
  // First, so that what the totals call counted is in the rankings too.
  const days = await daySumsOf(sql, period, isExtended)
  const gaps = gapsOf(days)
  const rows = await topRows(sql, period, isExtended)
  const lists = Object.entries(ALL_DIMENSIONS).map(([list, column]) => [
    list,
    rows
      .filter(({ dimension }) => dimension === column)
      .map((row) => ({ value: row.value, ...countsOf(row, column, gaps) })),
  ])
  const referrer = rows.find(({ dimension }) => dimension === DIMENSIONS.referrers)
  const referred = referrer && { visits: referrer.all_visits, visitors: referrer.all_visitors }
  return {
    ...summaryOf(days, period),
    ...Object.fromEntries(lists),
    direct: { value: '', ...directOf(days, referred) },
    pageViewsWithout: gaps,
  }
}
