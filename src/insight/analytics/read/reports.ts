import { VIEW_COLUMNS } from '../database/schema.ts'
import type { Database, Sql, Value } from '../database/sql.ts'
import { dateOf, SLOT_MS } from '../days.ts'
import { DIMENSIONS, LEVELS } from '../write/roll-up.ts'
import type { Period } from './query.ts'

export interface Totals {
  /** Each is counted once a day, so over several days this is the sum of the days' visitors. */
  visitors: number
  visits: number
  pageViews: number
  /** The share of visits with one page, from 0 to 1; `null` without visits. */
  bounceRate: number | null
}

export interface Summary extends Totals {
  from: string
  to: string
  timeZone: string
  /** Every day, with or without traffic. */
  series: (Totals & { date: string })[]
}

export interface Ranked {
  value: string
  pageViews: number
  /** The visits whose first page view had this value. */
  visits: number
  /** The visitors whose first page view of the day had this value. */
  visitors: number
}

export type Details = Summary & Record<keyof typeof DIMENSIONS, Ranked[]>

/** A field that is not known is empty. */
export interface PageView extends Record<(typeof DIMENSIONS)[keyof typeof DIMENSIONS], string> {
  time: number
  visitor: string
  address: string | null
}

type Row = Record<string, Value>

const SUMS = 'sum(page_views) AS page_views, sum(visits) AS visits, sum(visitors) AS visitors'

function totalsOf(rows: readonly Row[]): Totals {
  const sum = (column: string): number => rows.reduce((total, row) => total + Number(row[column]), 0)
  const visits = sum('visits')
  return {
    visitors: sum('visitors'),
    visits,
    pageViews: sum('page_views'),
    bounceRate: visits > 0 ? sum('bounces') / visits : null,
  }
}

export async function summaryOf(sql: Sql, { timeZone, firstDay, bounds }: Period): Promise<Summary> {
  const days = bounds.slice(1).map((end, place) => `(${place}, ${bounds[place]}, ${end})`)
  const rows = await sql(
    `WITH days (place, low, high) AS (VALUES ${days})
     SELECT place, ${SUMS}, sum(bounces) AS bounces
     FROM days CROSS JOIN headgate_totals WHERE slot >= low AND slot < high GROUP BY place`,
  )
  const series = days.map((_, place) => ({
    date: dateOf(firstDay + place),
    ...totalsOf(rows.filter((row) => Number(row.place) === place)),
  }))
  return {
    from: dateOf(firstDay),
    to: dateOf(firstDay + days.length - 1),
    timeZone,
    ...totalsOf(rows),
    series,
  }
}

/** Covers the slots from `start` up to `end` with the fewest buckets. */
function piecesOf(start: number, end: number, level = 0): string[] {
  if (start >= end) return []
  const { span } = LEVELS[level]
  const first = Math.ceil(start / span)
  const after = Math.floor(end / span)
  if (first >= after) return piecesOf(start, end, level + 1)
  return [
    ...piecesOf(start, first * span, level + 1),
    `SELECT * FROM headgate_rankings WHERE span = ${span} AND bucket >= ${first} AND bucket < ${after}`,
    ...piecesOf(after * span, end, level + 1),
  ]
}

export async function detailsOf(sql: Sql, period: Period): Promise<Details> {
  const { bounds, limit = 10 } = period
  const pieces = piecesOf(bounds[0], bounds[bounds.length - 1])
  // A zone that crosses the date line skips a whole day.
  const rows =
    pieces.length === 0
      ? []
      : await sql(
          `SELECT * FROM (
             SELECT dimension, value, ${SUMS},
               row_number() OVER (PARTITION BY dimension ORDER BY sum(page_views) DESC, value) AS place
             FROM (${pieces.join(' UNION ALL ')}) AS pieces GROUP BY dimension, value
           ) AS ranked WHERE place <= ${limit} ORDER BY place`,
        )
  const lists = Object.entries(DIMENSIONS).map(([list, column]) => [
    list,
    rows
      .filter(({ dimension }) => dimension === column)
      .map(({ value, page_views, visits, visitors }) => ({
        value,
        pageViews: Number(page_views),
        visits: Number(visits),
        visitors: Number(visitors),
      })),
  ])
  return { ...(await summaryOf(sql, period)), ...Object.fromEntries(lists) }
}

/** The period's page views, newest first, `size` at a time. Writers get their turn between the pages. */
export async function* pagesOfViews(
  database: Database,
  { bounds }: Period,
  size: number,
): AsyncGenerator<PageView[], void> {
  let before = [bounds[bounds.length - 1] * SLOT_MS, 0]
  for (;;) {
    const rows = await database.read((sql) =>
      sql(
        `SELECT id, ${VIEW_COLUMNS} FROM headgate_page_views WHERE time >= ? AND (time, id) < (?, ?)
         ORDER BY time DESC, id DESC LIMIT ${size}`,
        [bounds[0] * SLOT_MS, ...before],
      ),
    )
    yield rows.map(({ id: _, ...view }) => ({ ...view, time: Number(view.time) }) as PageView)
    if (rows.length < size) return
    before = [Number(rows[size - 1].time), Number(rows[size - 1].id)]
  }
}
