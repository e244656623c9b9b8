import { readObject } from '../../../base/fields.ts'
import type { Database } from '../database/sql.ts'
import type { Days } from '../days.ts'
import { catchUp, isBehind, VIEWS_A_ROUND } from '../write/catch-up.ts'
import { type Details, detailsOf } from './details.ts'
import { type Period, type Query, readQuery, readSeriesQuery, readZone, type SeriesQuery } from './query.ts'
import { type Series, seriesOf } from './series.ts'
import { daySumsOf, type Extent, extentOf, type Summary, summaryOf } from './summary.ts'
import { type PageView, pagesOfViews } from './views.ts'

/** Each method rejects with a `FieldError` for a wrong query. */
export interface Queries {
  /** Totals and a daily series. */
  summary(query?: Query): Promise<Summary>
  /** The summary, and the top pages, referrers, countries, cities, browsers, systems, versions and devices. */
  details(query?: Query): Promise<Details>
  /** The latest page views, newest first. */
  views(query?: Query): Promise<PageView[]>
  /** The days of one row of a list, such as one page. */
  series(query: SeriesQuery): Promise<Series>
  /** The first and the last day that have page views. */
  extent(query?: Pick<Query, 'timeZone'>): Promise<Extent>
}

export interface Reader extends Queries {
  allViews(query: Query): AsyncGenerator<PageView[], void>
}

/** How many page views of an earlier release a query waits to have counted. The rest are left to the next. */
const CATCH_UP_VIEWS = 3 * VIEWS_A_ROUND
/** What a round costs however few page views it has. */
const ROUND_COST = VIEWS_A_ROUND / 10

export function createReader(database: Database, days: Days, now: () => number): Reader {
  async function catchUpOn({ bounds }: Period): Promise<void> {
    for (let left = CATCH_UP_VIEWS; left > 0 && (await isBehind(database, bounds)); ) {
      // A reader that may not write still gets its answer, which says what is missing.
      left -= ROUND_COST + (await catchUp(database, bounds).catch(() => left))
    }
  }

  return {
    async summary(query = {}) {
      const period = readQuery(query, days, now())
      return summaryOf(await database.read((sql) => daySumsOf(sql, period)), period)
    },
    async details(query = {}) {
      const period = readQuery(query, days, now())
      await catchUpOn(period)
      return database.read((sql, isExtended) => detailsOf(sql, period, isExtended))
    },
    async views(query = {}) {
      const period = readQuery(query, days, now())
      return (await pagesOfViews(database, period, period.limit ?? 100).next()).value || []
    },
    async series(query) {
      const checked = readSeriesQuery(query, days, now())
      await catchUpOn(checked[0])
      return database.read((sql, isExtended) => seriesOf(sql, checked, isExtended))
    },
    async extent(query = {}) {
      const zone = readZone(readObject(query, [], ['timeZone']).timeZone, days)
      return database.read((sql) => extentOf(sql, zone, now()))
    },
    allViews: (query) => pagesOfViews(database, readQuery(query, days, now()), 1000),
  }
}
