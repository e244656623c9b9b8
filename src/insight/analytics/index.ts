import { readObject } from '../../base/fields.ts'
import { readNamespace, schemaSql } from '../../stores/postgres/migrate.ts'
import { analyticsSchemas } from './database/schema.ts'

export { type Analytics, createAnalytics } from './analytics.ts'
export type { AnalyticsOptions } from './options.ts'
export type { Details, Ranked } from './read/details.ts'
export type { Query, SeriesQuery } from './read/query.ts'
export type { Series } from './read/series.ts'
export type { Extent, Summary, Totals } from './read/summary.ts'
export type { PageView } from './read/views.ts'

/** The SQL that creates the Postgres tables, or migrates those of an earlier release. It is safe to run twice. */
export function analyticsSchemaSql(options: { schema?: string } = {}): string {
  const namespace = readNamespace(readObject(options, [], ['schema']).schema)
  return analyticsSchemas('postgres', namespace)
    .map((schema) => schemaSql(schema, namespace))
    .join('\n')
}
