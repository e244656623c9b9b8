import { HeadgateError } from '../../../base/errors.ts'
import type { Schema } from '../../../stores/records/schema.ts'

export const VIEW_COLUMNS = [
  'time',
  'path',
  'referrer',
  'browser',
  'system',
  'device',
  'country',
  'city',
  'visitor',
  'address',
] as const

export const isTooNew = (error: unknown): boolean =>
  error instanceof HeadgateError && error.code === 'SCHEMA_TOO_NEW'

const DIALECTS = {
  sqlite: { id: 'integer PRIMARY KEY', byTime: 'time', bytewise: '', keyed: ' WITHOUT ROWID', ifNew: '' },
  // Compared by bytes, as in SQLite, so that ties rank alike in both.
  postgres: {
    id: 'bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY',
    byTime: 'time, id',
    bytewise: ' COLLATE "C"',
    keyed: '',
    ifNew: ' IF NOT EXISTS',
  },
}

/**
 * The tables, and then the migration that extends them. The extension has a version of its own, so that a server
 * which knows only the first part goes on reading and writing: it adds only tables, and columns that need no value.
 */
export function analyticsSchemas(
  dialect: keyof typeof DIALECTS,
  namespace = '',
): [base: Schema, extension: Schema] {
  const { id, byTime, bytewise, keyed, ifNew } = DIALECTS[dialect]
  const table = (name: string, columns: string[], options = keyed): string =>
    `CREATE TABLE IF NOT EXISTS ${namespace}headgate_${name} (\n  ${columns.join(',\n  ')}\n)${options}`
  const numbers = (...names: string[]): string[] => names.map((name) => `${name} bigint NOT NULL`)
  const texts = (...names: string[]): string[] => names.map((name) => `${name} text${bytewise} NOT NULL`)
  const counters = (...names: string[]): string[] => numbers(...names).map((each) => `${each} DEFAULT 0`)
  const extend = (name: string, columns: string[]): string[] =>
    columns.map((column) => `ALTER TABLE ${namespace}headgate_${name} ADD COLUMN${ifNew} ${column}`)
  const base = {
    part: 'analytics',
    version: 1,
    statements: [
      table(
        'page_views',
        [`id ${id}`, ...numbers('time'), ...texts(...VIEW_COLUMNS.slice(1, -1)), 'address text'],
        '',
      ),
      `CREATE INDEX IF NOT EXISTS headgate_page_views_time ON ${namespace}headgate_page_views (${byTime})`,
      table('totals', [
        ...numbers('slot', 'page_views', 'visits', 'visitors', 'bounces'),
        'PRIMARY KEY (slot)',
      ]),
      table('rankings', [
        ...numbers('span', 'bucket'),
        ...texts('dimension', 'value'),
        ...numbers('page_views', 'visits', 'visitors'),
        'PRIMARY KEY (span, bucket, dimension, value)',
      ]),
      table('visitors', [
        ...numbers('day'),
        ...texts('visitor'),
        ...numbers('visit_start', 'last_seen', 'visit_views'),
        'PRIMARY KEY (day, visitor)',
      ]),
      table('salts', [...numbers('day'), ...texts('salt'), ...numbers('expires'), 'PRIMARY KEY (day)']),
    ],
  }
  const extension = {
    part: 'analytics-extension',
    version: 1,
    statements: [
      // Null marks a page view that was written without the extension.
      ...extend('page_views', ['browser_version text', 'system_version text']),
      ...extend('totals', counters('versioned_views', 'counted_views', 'checked_views', 'checked_id')),
      ...extend('rankings', counters('unique_visitors')),
      ...extend('visitors', ['first_seen bigint', 'earlier_visits text']),
      table('first_views', [...texts('key'), ...numbers('time'), 'PRIMARY KEY (key)']),
      table('retention', [...numbers('id', 'swept_at'), 'retention_ms bigint', 'PRIMARY KEY (id)']),
    ],
  }
  return [base, extension]
}
