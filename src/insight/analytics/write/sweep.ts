import type { Database, Sql } from '../database/sql.ts'
import { SLOT_MS, SLOTS_A_DAY } from '../days.ts'
import { deleteOldFirstViews } from './first-views.ts'
import { cutOffOf, noteRetention } from './retention.ts'
import { LEVELS } from './roll-up.ts'
import { deleteOldSalts } from './salts.ts'

/** Deletes the oldest UTC day that ends by `cutOff`, and says whether there was one. */
async function deleteOldestDay(sql: Sql, cutOff: number): Promise<boolean> {
  const [{ slot }] = await sql('SELECT min(slot) AS slot FROM headgate_totals')
  const end = (Math.floor(Number(slot) / SLOTS_A_DAY) + 1) * SLOTS_A_DAY
  if (slot === null || end * SLOT_MS > cutOff) return false
  await sql('DELETE FROM headgate_page_views WHERE time < ?', [end * SLOT_MS])
  await sql('DELETE FROM headgate_totals WHERE slot < ?', [end])
  for (const { span } of LEVELS)
    await sql('DELETE FROM headgate_rankings WHERE span = ? AND bucket < ?', [span, end / span])
  return true
}

/** Deletes what has had its time, a day to a transaction so that other writers get their turn. */
export async function deleteExpired(
  database: Database,
  retentionMs: number,
  now: number,
  isWanted: () => boolean,
): Promise<void> {
  const cutOff = cutOffOf(retentionMs, now)
  await database.write(async (sql, isExtended) => {
    await deleteOldSalts(sql, now)
    if (!isExtended) return
    await deleteOldFirstViews(sql, cutOff)
    await noteRetention(sql, retentionMs, now)
  })
  for (let more = cutOff > -Infinity; more; ) {
    more = (await database.write((sql) => deleteOldestDay(sql, cutOff))) && isWanted()
  }
}
