import type { Database } from '../database/sql.ts'
import type { Days } from '../days.ts'
import { type Query, readQuery } from './query.ts'
import { type Details, detailsOf, type PageView, pagesOfViews, type Summary, summaryOf } from './reports.ts'

/** Each method rejects with a `FieldError` for a wrong query. */
export interface Queries {
  /** Totals and a daily series. */
  summary(query?: Query): Promise<Summary>
  /** The summary, and the top pages, referrers, countries, cities, browsers, systems and devices. */
  details(query?: Query): Promise<Details>
  /** The latest page views, newest first. */
  views(query?: Query): Promise<PageView[]>
}

export interface Reader extends Queries {
  allViews(query: Query): AsyncGenerator<PageView[], void>
}

export function createReader(database: Database, days: Days, now: () => number): Reader {
  return {
    async summary(query = {}) {
      const period = readQuery(query, days, now())
      return database.read((sql) => summaryOf(sql, period))
    },
    async details(query = {}) {
      const period = readQuery(query, days, now())
      return database.read((sql) => detailsOf(sql, period))
    },
    async views(query = {}) {
      const period = readQuery(query, days, now())
      return (await pagesOfViews(database, period, period.limit ?? 100).next()).value || []
    },
    allViews: (query) => pagesOfViews(database, readQuery(query, days, now()), 1000),
  }
}
