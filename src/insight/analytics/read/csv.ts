import { csvLines, UTF8_MARK } from '../../csv.ts'
import { VIEW_COLUMNS } from '../database/schema.ts'
import { isVersionList, LISTS } from '../dimensions.ts'
import type { Details, Ranked } from './details.ts'
import type { Series } from './series.ts'
import type { Summary } from './summary.ts'
import type { PageView } from './views.ts'

const COUNTS = ['pageViews', 'visits', 'visitors'] as const

export function summaryCsv({ series }: Summary): string {
  const columns = ['date', 'visitors', 'visits', 'pageViews', 'bounceRate'] as const
  return UTF8_MARK + csvLines([columns, ...series.map((day) => columns.map((column) => day[column]))])
}

export function detailsCsv(details: Details, withAll: boolean): string {
  const columns: (keyof Ranked)[] = ['value', ...COUNTS, ...(withAll ? (['uniqueVisitors'] as const) : [])]
  const rowOf = (list: string, row: Ranked): (string | number | null)[] => [
    list,
    ...columns.map((column) => row[column]),
  ]
  const rows = LISTS.filter((list) => withAll || !isVersionList(list)).flatMap((list) =>
    details[list].map((row) => rowOf(list, row)),
  )
  if (withAll) rows.push(rowOf('direct', details.direct))
  return UTF8_MARK + csvLines([['list', ...columns], ...rows])
}

export function seriesCsv({ series }: Series): string {
  const columns = ['date', ...COUNTS, 'uniqueVisitors'] as const
  return UTF8_MARK + csvLines([columns, ...series.map((day) => columns.map((column) => day[column]))])
}

/** Reads the first page before it resolves, so that a dead database is an error and not an empty file. */
export async function viewsCsv(
  pages: AsyncIterator<PageView[], void>,
  withAll: boolean,
): Promise<ReadableStream<Uint8Array>> {
  const columns = withAll ? ([...VIEW_COLUMNS, 'browserVersion', 'systemVersion'] as const) : VIEW_COLUMNS
  const encoder = new TextEncoder()
  const textOf = (views: readonly PageView[]): string =>
    csvLines(
      views.map((view) =>
        columns.map((name) => (name === 'time' ? new Date(view.time).toISOString() : view[name])),
      ),
    )
  const { value: first } = await pages.next()
  return new ReadableStream({
    start: (controller) =>
      controller.enqueue(encoder.encode(UTF8_MARK + csvLines([columns]) + textOf(first || []))),
    async pull(controller) {
      const { value } = await pages.next()
      if (value && value.length > 0) controller.enqueue(encoder.encode(textOf(value)))
      else controller.close()
    },
  })
}
