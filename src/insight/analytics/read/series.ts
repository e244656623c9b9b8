import type { Sql } from '../database/sql.ts'
import { dateOf } from '../days.ts'
import { ALL_DIMENSIONS, isVersionList, type List } from '../dimensions.ts'
import { runsOf } from './buckets.ts'
import { countsOf, directOf, rankingSums } from './details.ts'
import type { Period } from './query.ts'
import { byPlace, type DaySums, datesOf, daySumsOf, type Gaps, gapsOf, sumOf } from './summary.ts'

/** The days of one row of a list. */
export interface Series {
  list: List
  value: string
  from: string
  to: string
  timeZone: string
  /** Every day, with the counts of a row. A count is `null` where the day's page views cannot tell it. */
  series: ({ date: string } & Record<'pageViews' | 'visits' | 'visitors' | 'uniqueVisitors', number | null>)[]
  pageViewsWithout: Gaps
}

const UNKNOWN = { pageViews: null, visits: null, visitors: null, uniqueVisitors: null }

/** Each bucket by itself, so that the value is found by the primary key and no other row is read. */
function bucketsOf(days: DaySums, { bounds }: Period): string[] {
  return days.flatMap((day, place) =>
    (day ? runsOf(bounds[place], bounds[place + 1]) : []).flatMap(({ span, first, after }) =>
      Array.from({ length: after - first }, (_, index) => `(${place}, ${span}, ${first + index})`),
    ),
  )
}

export async function seriesOf(
  sql: Sql,
  [period, list, value]: [Period, List, string],
  isExtended: boolean,
): Promise<Series> {
  const days = await daySumsOf(sql, period, isExtended)
  const buckets = bucketsOf(days, period)
  const column = ALL_DIMENSIONS[list]
  const isDirect = value === ''
  const query = `WITH buckets (place, its_span, its_bucket) AS (VALUES ${buckets})
    SELECT place, ${rankingSums(isExtended)} FROM buckets CROSS JOIN headgate_rankings
    WHERE span = its_span AND bucket = its_bucket AND dimension = ? AND value ${isDirect ? '<>' : '='} ? GROUP BY place`
  const rows = byPlace(buckets.length > 0 ? await sql(query, [column, value]) : [], days.length)
  const series = days.map((day, place) => {
    const date = dateOf(period.firstDay + place)
    const gaps = gapsOf([day])
    if (isDirect) return { date, ...directOf([day], rows[place]) }
    const hasNoVersions = gaps.versions > 0 && gaps.versions === sumOf([day], 'page_views')
    return { date, ...(isVersionList(list) && hasNoVersions ? UNKNOWN : countsOf(rows[place], column, gaps)) }
  })
  return { list, value, ...datesOf(period), series, pageViewsWithout: gapsOf(days) }
}
