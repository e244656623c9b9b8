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

const DIALECTS = {
  sqlite: { id: 'integer PRIMARY KEY', byTime: 'time', bytewise: '', keyed: ' WITHOUT ROWID' },
  // Compared by bytes, as in SQLite, so that ties rank alike in both.
  postgres: {
    id: 'bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY',
    byTime: 'time, id',
    bytewise: ' COLLATE "C"',
    keyed: '',
  },
}

export function analyticsSchema(dialect: keyof typeof DIALECTS, namespace = ''): Schema {
  const { id, byTime, bytewise, keyed } = DIALECTS[dialect]
  const table = (name: string, columns: string[], options = keyed): string =>
    `CREATE TABLE IF NOT EXISTS ${namespace}headgate_${name} (\n  ${columns.join(',\n  ')}\n)${options}`
  const numbers = (...names: string[]): string[] => names.map((name) => `${name} bigint NOT NULL`)
  const texts = (...names: string[]): string[] => names.map((name) => `${name} text${bytewise} NOT NULL`)
  return {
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
}
