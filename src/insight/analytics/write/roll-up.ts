import { addCounts, type Sql, type Value } from '../database/sql.ts'
import { SLOTS_A_DAY, slotOf } from '../days.ts'
import { DIMENSION_COLUMNS } from '../dimensions.ts'

/**
 * Rankings are kept by the day, by two hours and by the slot, so that any run of days is its whole UTC days and a
 * few smaller pieces. `keeps` bounds the values of one dimension in one bucket, and with that the cost of a query.
 */
export const LEVELS = [
  { span: SLOTS_A_DAY, keeps: 1000 },
  { span: 8, keeps: 500 },
  { span: 1, keeps: 250 },
] as const

/** A bucket that is still filling holds more, so that a page which becomes popular late has room to climb. */
const OPEN_FACTOR = 4
const KEY = ['span', 'bucket', 'dimension', 'value']
const COUNTS = ['page_views', 'visits', 'visitors']
/** How many of a slot's page views have versions, are in `unique_visitors`, and need no catching up. */
const COVERAGE = ['versioned_views', 'counted_views', 'checked_views']

interface Counts {
  pageViews: number
  visits: number
  visitors: number
  uniqueVisitors: number
}

/** A table of counts for each of `DIMENSION_COLUMNS`. */
type Rankings = Map<string, Counts>[]

interface Slot extends Omit<Counts, 'uniqueVisitors'> {
  bounces: number
  readonly rankings: Rankings
}

const newRankings = (): Rankings => DIMENSION_COLUMNS.map(() => new Map())

function countsOf(table: Map<string, Counts>, value: string): Counts {
  let counts = table.get(value)
  if (counts) return counts
  counts = { pageViews: 0, visits: 0, visitors: 0, uniqueVisitors: 0 }
  table.set(value, counts)
  return counts
}

/** Whether counts change a row that should be there already. Trimming may have taken it. */
const amends = ({ pageViews, visits, visitors, uniqueVisitors }: Counts): boolean =>
  pageViews === 0 || Math.min(visits, visitors, uniqueVisitors) < 0

/** Clears up after amendments to rows that had been trimmed. */
async function dropOrphans(sql: Sql, span: number, buckets: number[], columns: string[]): Promise<void> {
  const here = `span = ${span} AND bucket IN (${buckets})`
  const floors = columns.map((name) => `${name} = CASE WHEN ${name} < 0 THEN 0 ELSE ${name} END`)
  const isNegative = columns.map((name) => `${name} < 0`).join(' OR ')
  await sql(`DELETE FROM headgate_rankings WHERE ${here} AND page_views = 0`)
  await sql(`UPDATE headgate_rankings SET ${floors} WHERE ${here} AND (${isNegative})`)
}

/** What one batch changes in the totals and rankings. A count is negative where a late page view takes it over. */
export class RollUp {
  readonly #slots = new Map<number, Slot>()
  #first = Infinity
  #last = -Infinity

  /** `values` follow `DIMENSION_COLUMNS`. An empty one is not ranked. */
  count(time: number, values: readonly string[], pageViews: number, visits: number, visitors: number): void {
    if (pageViews > 0) {
      this.#first = Math.min(this.#first, slotOf(time))
      this.#last = Math.max(this.#last, slotOf(time))
    }
    const slot = this.#slotAt(time)
    slot.pageViews += pageViews
    slot.visits += visits
    slot.visitors += visitors
    for (let index = 0; index < values.length; index++) {
      if (!values[index]) continue
      const counts = countsOf(slot.rankings[index], values[index])
      counts.pageViews += pageViews
      counts.visits += visits
      counts.visitors += visitors
    }
  }

  /** A visit counts as a bounce from its first page until its second. */
  countBounce(visitStart: number, change: number): void {
    this.#slotAt(visitStart).bounces += change
  }

  /** `dimension` is a place in `DIMENSION_COLUMNS`. */
  countUniqueVisitor(time: number, dimension: number, value: string, change: number): void {
    countsOf(this.#slotAt(time).rankings[dimension], value).uniqueVisitors += change
  }

  async save(sql: Sql, isExtended: boolean): Promise<void> {
    const hasViews = this.#first <= this.#last
    // The buckets that were last written may have closed since.
    const [before] = hasViews
      ? await sql('SELECT max(slot) AS slot FROM headgate_totals WHERE slot <= ?', [this.#first])
      : []
    const coverage = isExtended ? COVERAGE : []
    const totals = Array.from(this.#slots, ([slot, { pageViews, visits, visitors, bounces }]) => [
      ...[slot, pageViews, visits, visitors, bounces],
      ...coverage.map(() => pageViews),
    ])
    await addCounts(sql, 'headgate_totals', ['slot'], [...COUNTS, 'bounces', ...coverage], totals)
    const columns = isExtended ? [...COUNTS, 'unique_visitors'] : COUNTS
    for (const level of LEVELS) {
      const { rows, amended } = this.#rowsOf(level.span, isExtended)
      await addCounts(sql, 'headgate_rankings', KEY, columns, rows)
      if (amended.size > 0) await dropOrphans(sql, level.span, [...amended], columns)
      if (hasViews) await this.#trim(sql, level, Number(before.slot ?? this.#first))
    }
  }

  #slotAt(time: number): Slot {
    let slot = this.#slots.get(slotOf(time))
    if (slot) return slot
    slot = { pageViews: 0, visits: 0, visitors: 0, bounces: 0, rankings: newRankings() }
    this.#slots.set(slotOf(time), slot)
    return slot
  }

  #bucketsOf(span: number): Map<number, Rankings> {
    const buckets = new Map<number, Rankings>()
    for (const [slot, { rankings }] of this.#slots) {
      const sums = buckets.get(Math.floor(slot / span)) ?? newRankings()
      buckets.set(Math.floor(slot / span), sums)
      for (const [index, table] of rankings.entries()) {
        for (const [value, each] of table) {
          const sum = countsOf(sums[index], value)
          sum.pageViews += each.pageViews
          sum.visits += each.visits
          sum.visitors += each.visitors
          sum.uniqueVisitors += each.uniqueVisitors
        }
      }
    }
    return buckets
  }

  #rowsOf(span: number, isExtended: boolean): { rows: Value[][]; amended: Set<number> } {
    const rows: Value[][] = []
    const amended = new Set<number>()
    for (const [bucket, rankings] of this.#bucketsOf(span)) {
      for (const [index, table] of rankings.entries()) {
        for (const [value, counts] of table) {
          const { pageViews, visits, visitors, uniqueVisitors } = counts
          const row = [span, bucket, DIMENSION_COLUMNS[index], value, pageViews, visits, visitors]
          if (isExtended) row.push(uniqueVisitors)
          rows.push(row)
          if (amends(counts)) amended.add(bucket)
        }
      }
    }
    return { rows, amended }
  }

  async #trim(sql: Sql, { span, keeps }: (typeof LEVELS)[number], from: number): Promise<void> {
    const open = Math.floor(this.#last / span)
    const crowded = await sql(
      `SELECT bucket, dimension, count(*) AS size FROM headgate_rankings WHERE span = ? AND bucket BETWEEN ? AND ?
       GROUP BY bucket, dimension HAVING count(*) > ${keeps}`,
      [span, Math.floor(from / span), open],
    )
    for (const { bucket, dimension, size } of crowded) {
      if (Number(bucket) === open && Number(size) <= keeps * OPEN_FACTOR) continue
      const here = 'headgate_rankings WHERE span = ? AND bucket = ? AND dimension = ?'
      const key = [span, Number(bucket), dimension]
      // Two plain statements: as one with IN, Postgres may compare every row with every other.
      const [last] = await sql(
        `SELECT page_views, value FROM ${here} ORDER BY page_views DESC, value LIMIT 1 OFFSET ${keeps - 1}`,
        key,
      )
      const below = '(page_views < ? OR (page_views = ? AND value > ?))'
      await sql(`DELETE FROM ${here} AND ${below}`, [
        ...key,
        Number(last.page_views),
        Number(last.page_views),
        last.value,
      ])
    }
  }
}
