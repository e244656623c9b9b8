import { csvLines, UTF8_MARK } from '../../csv.ts'
import { VIEW_COLUMNS } from '../database/schema.ts'
import { DIMENSIONS } from '../write/roll-up.ts'
import type { Details, PageView, Summary } from './reports.ts'

export function summaryCsv({ series }: Summary): string {
  const columns = ['date', 'visitors', 'visits', 'pageViews', 'bounceRate'] as const
  return UTF8_MARK + csvLines([columns, ...series.map((day) => columns.map((column) => day[column]))])
}

export function detailsCsv(details: Details): string {
  const columns = ['value', 'pageViews', 'visits', 'visitors'] as const
  const rows = (Object.keys(DIMENSIONS) as (keyof typeof DIMENSIONS)[]).flatMap((list) =>
    details[list].map((row) => [list, ...columns.map((column) => row[column])]),
  )
  return UTF8_MARK + csvLines([['list', ...columns], ...rows])
}

/** Reads the first page before it resolves, so that a dead database is an error and not an empty file. */
export async function viewsCsv(pages: AsyncIterator<PageView[], void>): Promise<ReadableStream<Uint8Array>> {
  const encoder = new TextEncoder()
  const textOf = (views: readonly PageView[]): string =>
    csvLines(
      views.map((view) =>
        VIEW_COLUMNS.map((name) => (name === 'time' ? new Date(view.time).toISOString() : view[name])),
      ),
    )
  const { value: first } = await pages.next()
  return new ReadableStream({
    start: (controller) =>
      controller.enqueue(encoder.encode(UTF8_MARK + csvLines([VIEW_COLUMNS]) + textOf(first || []))),
    async pull(controller) {
      const { value } = await pages.next()
      if (value && value.length > 0) controller.enqueue(encoder.encode(textOf(value)))
      else controller.close()
    },
  })
}
