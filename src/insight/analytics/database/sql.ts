export type Value = string | number | null
export type Row = Record<string, Value>

/** Runs one statement with `?` for each value. Postgres gives large numbers as text, so read them with `Number`. */
export type Sql = (text: string, values?: readonly Value[]) => Promise<Row[]>

/** `isExtended` is false while the migration could not be run, so that only the base tables and columns exist. */
export type Work<T> = (sql: Sql, isExtended: boolean) => Promise<T>

/** What SQLite and Postgres both offer. Each opens on first use, and again after a failure. */
export interface Database {
  read<T>(work: Work<T>): Promise<T>
  /** A transaction that no other writer, in any process, runs beside. */
  write<T>(work: Work<T>): Promise<T>
  close(): Promise<void>
}

const ROWS_A_STATEMENT = 250
const LOOKUPS_A_STATEMENT = 1000

function placeholders(count: number): string {
  return `(${'?,'.repeat(count - 1)}?)`
}

/** Runs a query that ends in `IN` for each of `keys`. `values` are those that come before the list. */
export async function selectIn(
  sql: Sql,
  query: string,
  keys: readonly Value[],
  values: readonly Value[] = [],
): Promise<Row[]> {
  const answers: Row[][] = []
  for (let start = 0; start < keys.length; start += LOOKUPS_A_STATEMENT) {
    const some = keys.slice(start, start + LOOKUPS_A_STATEMENT)
    answers.push(await sql(`${query} ${placeholders(some.length)}`, [...values, ...some]))
  }
  return answers.flat()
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
