import { DAY_MS } from '../../../base/duration.ts'
import { insertRows, type Sql, selectIn } from '../database/sql.ts'
import { SLOTS_A_DAY } from '../days.ts'
import { VARYING_COLUMNS } from '../dimensions.ts'
import type { RollUp } from './roll-up.ts'
import { inSlices } from './slices.ts'

const ON_CONFLICT = 'ON CONFLICT (key) DO UPDATE SET time = excluded.time'

interface FirstView {
  readonly key: string
  readonly dimension: number
  readonly value: string
  time: number
}

/**
 * Counts a visitor once for each page and each referrer, at their earliest page view with it. A digest lasts a day,
 * so this is once a day. The order in which page views are added makes no difference.
 */
export class FirstViews {
  readonly #counts: RollUp
  /** By visitor and then value. Only a path starts with a slash, so no value is in both columns. */
  readonly #byVisitor = new Map<string, Map<string, FirstView>>()
  readonly #all: FirstView[] = []
  readonly #newVisitors = new Set<string>()
  readonly #keysToLookUp: string[] = []

  constructor(counts: RollUp) {
    this.#counts = counts
  }

  /** Spares looking up a visitor who has no stored page view. Call it before adding theirs. */
  markNew(visitor: string): void {
    this.#newVisitors.add(visitor)
  }

  /** `values` begin with those of `VARYING_COLUMNS`. */
  add(time: number, visitor: string, values: readonly string[]): void {
    const byValue = this.#byVisitor.get(visitor) ?? new Map<string, FirstView>()
    if (byValue.size === 0) this.#byVisitor.set(visitor, byValue)
    for (let dimension = 0; dimension < VARYING_COLUMNS.length; dimension++) {
      const value = values[dimension]
      const known = byValue.get(value)
      if (known) known.time = Math.min(known.time, time)
      else if (value) {
        const first = { key: `${visitor} ${value}`, dimension, value, time }
        byValue.set(value, first)
        this.#all.push(first)
        if (!this.#newVisitors.has(visitor)) this.#keysToLookUp.push(first.key)
      }
    }
  }

  /** Call it before the roll-up is saved. */
  async save(sql: Sql): Promise<void> {
    const rows = await selectIn(
      sql,
      'SELECT key, time FROM headgate_first_views WHERE key IN',
      this.#keysToLookUp,
    )
    const stored = new Map(rows.map(({ key, time }) => [key, Number(time)]))
    const earliest: FirstView[] = []
    await inSlices(this.#all, (first) => {
      const { key, dimension, value, time } = first
      const before = stored.get(key)
      if (before !== undefined && before <= time) return
      if (before !== undefined) this.#counts.countUniqueVisitor(before, dimension, value, -1)
      this.#counts.countUniqueVisitor(time, dimension, value, 1)
      earliest.push(first)
    })
    const columns = ['key', 'time']
    await insertRows(
      sql,
      'headgate_first_views',
      columns,
      earliest,
      ({ key, time }, row) => row.push(key, time),
      ON_CONFLICT,
    )
  }
}

/** Forgets the first views of visitors who can have no more: their salt is gone, and none of their day waits to be counted. */
export async function deleteOldFirstViews(sql: Sql, cutOff: number): Promise<void> {
  const open = await sql(
    `SELECT day FROM headgate_salts
     UNION SELECT slot / ${SLOTS_A_DAY} FROM headgate_totals WHERE checked_views < page_views`,
  )
  // A day of the site's time zone reaches into the UTC days beside it.
  const kept = new Set(open.flatMap(({ day }) => [Number(day) - 1, Number(day), Number(day) + 1]))
  const days = [...kept].filter((day) => day * DAY_MS >= cutOff)
  await sql(
    `DELETE FROM headgate_first_views${days.length > 0 ? ` WHERE time / ${DAY_MS} NOT IN (${days})` : ''}`,
  )
}
