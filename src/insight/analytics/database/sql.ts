export type Value = string | number | null

/** Runs one statement with `?` for each value. Postgres gives large numbers as text, so read them with `Number`. */
export type Sql = (text: string, values?: readonly Value[]) => Promise<Record<string, Value>[]>

/** What SQLite and Postgres both offer. Each opens on first use, and again after a failure. */
export interface Database {
  read<T>(work: (sql: Sql) => Promise<T>): Promise<T>
  /** A transaction that no other writer, in any process, runs beside. */
  write<T>(work: (sql: Sql) => Promise<T>): Promise<T>
  close(): Promise<void>
}

const ROWS_A_STATEMENT = 250

export function placeholders(count: number): string {
  return `(${'?,'.repeat(count - 1)}?)`
}

/** Inserts rows that lie end to end in `values`. */
export async function insertRows(
  sql: Sql,
  table: string,
  columns: readonly string[],
  values: readonly Value[],
  onConflict = '',
): Promise<void> {
  const row = placeholders(columns.length)
  const step = ROWS_A_STATEMENT * columns.length
  for (let start = 0; start < values.length; start += step) {
    const some = values.slice(start, start + step)
    const rows = `${row},`.repeat(some.length / columns.length - 1) + row
    await sql(`INSERT INTO ${table} AS t (${columns}) VALUES ${rows} ${onConflict}`, some)
  }
}

/** Adds to the counts of rows that exist, and inserts the rest. */
export function addRows(
  sql: Sql,
  table: string,
  key: readonly string[],
  counts: readonly string[],
  values: readonly Value[],
): Promise<void> {
  const sums = counts.map((count) => `${count} = t.${count} + excluded.${count}`)
  return insertRows(sql, table, [...key, ...counts], values, `ON CONFLICT (${key}) DO UPDATE SET ${sums}`)
}
