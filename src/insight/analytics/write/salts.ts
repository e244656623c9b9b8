import type { Database, Sql } from '../database/sql.ts'
import { type Days, SLOT_MS } from '../days.ts'

/** How long a salt outlives its day: enough for a visit to cross midnight, and for a late write. */
const GRACE_MS = 3_600_000

async function readSalts(
  sql: Sql,
  wanted: readonly number[],
  liveUntil: number,
): Promise<Map<number, string>> {
  const rows = await sql(`SELECT day, salt FROM headgate_salts WHERE day IN (${wanted}) AND expires > ?`, [
    liveUntil,
  ])
  return new Map(rows.map(({ day, salt }) => [Number(day), salt as string]))
}

/** The salt of each day, which whichever server first needs it makes for all. */
export async function saltsFor(
  database: Database,
  days: Days,
  wanted: readonly number[],
  now: number,
): Promise<Map<number, string>> {
  // The margin keeps a sweep from taking a salt between here and the write that uses it.
  const found = await database.read((sql) => readSalts(sql, wanted, now + GRACE_MS / 4))
  if (found.size === wanted.length) return found
  return database.write(async (sql) => {
    for (const day of wanted.filter((each) => !found.has(each))) {
      const salt = btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(18))))
      const expires = Math.max(now, days.startOf(day + 1) * SLOT_MS) + GRACE_MS
      await sql(
        'INSERT INTO headgate_salts (day, salt, expires) VALUES (?, ?, ?) ON CONFLICT (day) DO UPDATE SET expires = excluded.expires',
        [day, salt, expires],
      )
    }
    return readSalts(sql, wanted, now)
  })
}

/** Once a salt is gone, nobody can tell whose a digest was. */
export async function deleteOldSalts(sql: Sql, now: number): Promise<void> {
  await sql(
    'DELETE FROM headgate_visitors WHERE day IN (SELECT day FROM headgate_salts WHERE expires <= ?)',
    [now],
  )
  await sql('DELETE FROM headgate_salts WHERE expires <= ?', [now])
}
