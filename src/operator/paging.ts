import { wrongValue } from '../base/errors.ts'
import { readWhole } from '../base/fields.ts'
import type { PageQuery } from './types.ts'

export const MAX_ROWS = 1000

type Compare<Row> = (a: Row, b: Row) => number

/** The first rows of a sorted list. Sorting all of 100,000 would keep requests waiting. */
export function firstOf<Row>(rows: readonly Row[], count: number, compare: Compare<Row>): Row[] {
  let kept: Row[] = []
  let last: Row | undefined
  for (const row of rows) {
    if (last !== undefined && compare(row, last) >= 0) continue
    if (kept.push(row) < 2 * count) continue
    kept = kept.sort(compare).slice(0, count)
    last = kept[count - 1]
  }
  return kept.sort(compare).slice(0, count)
}

/** Checks a query's paging, and gives the function that cuts its page from a list. */
export function pager(
  { offset = 0, count }: PageQuery,
  usual = 100,
): <Row>(rows: readonly Row[], compare?: Compare<Row>) => Row[] {
  const start = readWhole(offset, ['offset'])
  const size = readWhole(count ?? usual, ['count'], 1)
  if (size > MAX_ROWS) wrongValue(['count'], count, 'at most 1,000')
  return (rows, compare) => (compare ? firstOf(rows, start + size, compare) : rows).slice(start, start + size)
}

/** Whether any of some texts holds `search`, in either case. */
export function textSearch(search: string): (...texts: (string | undefined)[]) => boolean {
  const wanted = search.toLowerCase()
  return (...texts) => texts.some((text) => text?.toLowerCase().includes(wanted))
}
