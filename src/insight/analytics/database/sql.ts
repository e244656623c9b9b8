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

/** `addRow` puts an item's values after the others, in the order of `columns`, so that no list is made for a row. */
export async function insertRows<T>(
  sql: Sql,
  table: string,
  columns: readonly string[],
  items: readonly T[],
  addRow: (item: T, values: Value[]) => void,
  onConflict = '',
): Promise<void> {
  const row = placeholders(columns.length)
  for (let start = 0; start < items.length; start += ROWS_A_STATEMENT) {
    const some = items.slice(start, start + ROWS_A_STATEMENT)
    const values: Value[] = []
    for (const item of some) addRow(item, values)
    const rows = `${row},`.repeat(some.length - 1) + row
    await sql(`INSERT INTO ${table} AS t (${columns}) VALUES ${rows} ${onConflict}`, values)
  }
}

/** Adds to the counts of rows that exist, and inserts the rest. */
export function addCounts(
  sql: Sql,
  table: string,
  key: readonly string[],
  counts: readonly string[],
  rows: readonly (readonly Value[])[],
): Promise<void> {
  const sums = counts.map((count) => `${count} = t.${count} + excluded.${count}`)
  const onConflict = `ON CONFLICT (${key}) DO UPDATE SET ${sums}`
  return insertRows(sql, table, [...key, ...counts], rows, (row, values) => values.push(...row), onConflict)
}
