// A page view that was written without the extension, before the migration or by an older server after it, is in no
// page's unique visitors. Its row has all that is needed, so it is counted afterwards, a few at a time.

import { addCounts, type Database, type Sql } from '../database/sql.ts'
import { SLOT_MS, slotOf } from '../days.ts'
import { VARYING_COLUMNS } from '../dimensions.ts'
import { FirstViews } from './first-views.ts'
import { RollUp } from './roll-up.ts'
import { inSlices } from './slices.ts'

export const VIEWS_A_ROUND = 10_000
/** SQLite joins at most 500 queries in one. */
const SLOTS_A_ROUND = 400
const ALL_SLOTS = [0, Number.MAX_SAFE_INTEGER]
const COLUMNS = [
  'page_views',
  'visits',
  'visitors',
  'bounces',
  'counted_views',
  'checked_views',
  'checked_id',
]

/** A slot with page views to count. Those up to `checkedId` have been. */
interface Backlog {
  readonly slot: number
  readonly views: number
  readonly checkedId: number
  found: number
  lastId: number
}

/** The latest slots that fit in one round, and at least one. */
async function backlogOf(sql: Sql, bounds: readonly number[]): Promise<Backlog[]> {
  const rows = await sql(
    `SELECT slot, page_views - checked_views AS views, checked_id FROM headgate_totals
     WHERE slot >= ? AND slot < ? AND checked_views < page_views ORDER BY slot DESC LIMIT ${SLOTS_A_ROUND}`,
    [bounds[0], bounds[bounds.length - 1]],
  )
  const backlog: Backlog[] = []
  let room = VIEWS_A_ROUND
  for (const row of rows) {
    const [slot, views, checkedId] = [row.slot, row.views, row.checked_id].map(Number)
    room -= views
    if (room <= 0 && backlog.length > 0) break
    backlog.push({ slot, views, checkedId, found: 0, lastId: checkedId })
  }
  return backlog
}

async function countBacklog(sql: Sql, backlog: readonly Backlog[]): Promise<void> {
  // The sums keep the planner from walking the whole table in order of id.
  const slots = backlog.map(
    ({ slot, checkedId }) =>
      `SELECT id, time, visitor, ${VARYING_COLUMNS} FROM headgate_page_views
       WHERE time >= ${slot * SLOT_MS} AND time < ${(slot + 1) * SLOT_MS}
       AND id + 0 > ${checkedId} AND browser_version IS NULL`,
  )
  const rows = await sql(
    `SELECT * FROM (${slots.join(' UNION ALL ')}) AS backlog ORDER BY id + 0 LIMIT ${VIEWS_A_ROUND}`,
  )
  const bySlot = new Map(backlog.map((each) => [each.slot, each]))
  const counts = new RollUp()
  const firstViews = new FirstViews(counts)
  await inSlices(rows, (row) => {
    const time = Number(row.time)
    firstViews.add(
      time,
      row.visitor as string,
      VARYING_COLUMNS.map((column) => row[column] as string),
    )
    const slot = bySlot.get(slotOf(time)) as Backlog
    slot.found++
    slot.lastId = Number(row.id)
  })
  await firstViews.save(sql)
  await counts.save(sql, true)
  // Rows that someone has deleted are checked and never counted, so that their figure stays unknown.
  const isAll = rows.length < VIEWS_A_ROUND
  const progress = backlog.map(({ slot, views, checkedId, found, lastId }) => [
    ...[slot, 0, 0, 0, 0],
    ...[found, isAll ? views : found, lastId - checkedId],
  ])
  await addCounts(sql, 'headgate_totals', ['slot'], COLUMNS, progress)
}

/** Whether a period has page views to count. Nearly always it has none, so this takes no write lock. */
export function isBehind(database: Database, bounds: readonly number[] = ALL_SLOTS): Promise<boolean> {
  return database.read(async (sql, isExtended) => isExtended && (await backlogOf(sql, bounds)).length > 0)
}

/** Counts one round of a period that is behind, and says how many page views it counted. */
export function catchUp(database: Database, bounds: readonly number[] = ALL_SLOTS): Promise<number> {
  return database.write(async (sql) => {
    const backlog = await backlogOf(sql, bounds)
    if (backlog.length > 0) await countBacklog(sql, backlog)
    return backlog.reduce((sum, { found }) => sum + found, 0)
  })
}
