import { VIEW_COLUMNS } from '../database/schema.ts'
import type { Database, Row } from '../database/sql.ts'
import { SLOT_MS } from '../days.ts'
import { type DIMENSIONS, VERSION_COLUMNS } from '../dimensions.ts'
import type { Period } from './query.ts'

/** A field that is not known is empty. */
export interface PageView extends Record<(typeof DIMENSIONS)[keyof typeof DIMENSIONS], string> {
  time: number
  visitor: string
  address: string | null
  /** Major versions, such as `130`. */
  browserVersion: string
  systemVersion: string
}

function viewOf({ id: _, browser_version, system_version, ...view }: Row): PageView {
  const versions = { browserVersion: browser_version ?? '', systemVersion: system_version ?? '' }
  return { ...view, time: Number(view.time), ...versions } as PageView
}

/** The period's page views, newest first, `size` at a time. Writers get their turn between the pages. */
export async function* pagesOfViews(
  database: Database,
  { bounds }: Period,
  size: number,
): AsyncGenerator<PageView[], void> {
  let before = [bounds[bounds.length - 1] * SLOT_MS, 0]
  for (;;) {
    const rows = await database.read((sql, isExtended) =>
      sql(
        `SELECT id, ${[...VIEW_COLUMNS, ...(isExtended ? VERSION_COLUMNS : [])]} FROM headgate_page_views
         WHERE time >= ? AND (time, id) < (?, ?) ORDER BY time DESC, id DESC LIMIT ${size}`,
        [bounds[0] * SLOT_MS, ...before],
      ),
    )
    yield rows.map(viewOf)
    if (rows.length < size) return
    before = [Number(rows[size - 1].time), Number(rows[size - 1].id)]
  }
}
