import { wrongValue } from '../base/errors.ts'
import { readWhole } from '../base/fields.ts'
import type { PageQuery } from './types.ts'

export const MAX_ROWS = 1000

/** Checks a query's paging, and gives the function that cuts its page from a list. */
export function pager({ offset = 0, count }: PageQuery, usual = 100): <Row>(rows: readonly Row[]) => Row[] {
  const start = readWhole(offset, ['offset'])
  const size = readWhole(count ?? usual, ['count'], 1)
  if (size > MAX_ROWS) wrongValue(['count'], count, 'at most 1,000')
  return (rows) => rows.slice(start, start + size)
}

/** Whether any of some texts holds `search`, in either case. */
export function textSearch(search: string): (...texts: (string | undefined)[]) => boolean {
  const wanted = search.toLowerCase()
  return (...texts) => texts.some((text) => text?.toLowerCase().includes(wanted))
}
