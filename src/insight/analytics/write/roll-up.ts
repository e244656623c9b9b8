import { addCounts, type Sql, type Value } from '../database/sql.ts'
import { SLOTS_A_DAY, slotOf } from '../days.ts'

/** Each list of a report, and the column of a page view that it ranks. */
export const DIMENSIONS = {
  pages: 'path',
  referrers: 'referrer',
  countries: 'country',
  cities: 'city',
  browsers: 'browser',
  systems: 'system',
  devices: 'device',
} as const
export const DIMENSION_COLUMNS = Object.values(DIMENSIONS)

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
const COUNTS = ['page_views', 'visits', 'visitors']

interface Counts {
  pageViews: number
  visits: number
  visitors: number
}

/** A table of counts for each of `DIMENSION_COLUMNS`. */
type Rankings = Map<string, Counts>[]

interface Slot extends Counts {
  bounces: number
  readonly rankings: Rankings
}

const newRankings = (): Rankings => DIMENSION_COLUMNS.map(() => new Map())

function add(
  table: Map<string, Counts>,
  value: string,
  pageViews: number,
  visits: number,
  visitors: number,
): void {
  const counts = table.get(value)
  if (!counts) return void table.set(value, { pageViews, visits, visitors })
  counts.pageViews += pageViews
  counts.visits += visits
  counts.visitors += visitors
}

/** What one batch adds to the totals and rankings. */
export class RollUp {
  readonly #slots = new Map<number, Slot>()
  #first = Infinity
  #last = -Infinity

  /** `values` follow `DIMENSION_COLUMNS`. An empty one is not ranked. */
  count(time: number, values: readonly string[], visits: number, visitors: number): void {
    this.#first = Math.min(this.#first, slotOf(time))
    this.#last = Math.max(this.#last, slotOf(time))
    const slot = this.#slotAt(time)
    slot.pageViews++
    slot.visits += visits
    slot.bounces += visits
    slot.visitors += visitors
    for (let index = 0; index < values.length; index++) {
      if (values[index]) add(slot.rankings[index], values[index], 1, visits, visitors)
    }
  }

  /** A visit counts as a bounce from its first page until its second. */
  unbounce(visitStart: number): void {
    this.#slotAt(visitStart).bounces--
  }

  async save(sql: Sql): Promise<void> {
    // The buckets that were last written may have closed since.
    const [{ slot: before }] = await sql('SELECT max(slot) AS slot FROM headgate_totals WHERE slot <= ?', [
      this.#first,
    ])
    const totals = [...this.#slots].map(([slot, each]) => [
      slot,
      each.pageViews,
      each.visits,
      each.visitors,
      each.bounces,
    ])
    await addCounts(sql, 'headgate_totals', ['slot'], [...COUNTS, 'bounces'], totals)
    for (const level of LEVELS) {
      await addCounts(
        sql,
        'headgate_rankings',
        ['span', 'bucket', 'dimension', 'value'],
        COUNTS,
        this.#rowsOf(level.span),
      )
      await this.#trim(sql, level, Number(before ?? this.#first))
    }
  }

  #slotAt(time: number): Slot {
    let slot = this.#slots.get(slotOf(time))
    if (slot) return slot
    slot = { pageViews: 0, visits: 0, visitors: 0, bounces: 0, rankings: newRankings() }
    this.#slots.set(slotOf(time), slot)
    return slot
  }

  #rowsOf(span: number): Value[][] {
    const buckets = new Map<number, Rankings>()
    for (const [slot, { rankings }] of this.#slots) {
      const sums = buckets.get(Math.floor(slot / span)) ?? newRankings()
      buckets.set(Math.floor(slot / span), sums)
      for (const [index, table] of rankings.entries()) {
        for (const [value, each] of table) add(sums[index], value, each.pageViews, each.visits, each.visitors)
      }
    }
    const rows: Value[][] = []
    for (const [bucket, rankings] of buckets) {
      for (const [index, table] of rankings.entries()) {
        for (const [value, { pageViews, visits, visitors }] of table) {
          rows.push([span, bucket, DIMENSION_COLUMNS[index], value, pageViews, visits, visitors])
        }
      }
    }
    return rows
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
