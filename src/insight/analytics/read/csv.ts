import { VIEW_COLUMNS } from '../database/schema.ts'
import type { Value } from '../database/sql.ts'
import { DIMENSIONS } from '../write/roll-up.ts'
import type { Details, PageView, Summary } from './reports.ts'

/** Without this mark Excel reads the file in the machine's own code page. */
const UTF8_MARK = '\ufeff'

/** A spreadsheet runs text that starts like a formula, quoted or not, and some start a new cell at a semicolon. */
function cellOf(value: Value): string {
  if (typeof value !== 'string') return String(value ?? '')
  const text = value.replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'")
  return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}

function linesOf(rows: readonly (readonly Value[])[]): string {
  return rows.map((row) => `${row.map(cellOf)}\r\n`).join('')
}

export function summaryCsv({ series }: Summary): string {
  const columns = ['date', 'visitors', 'visits', 'pageViews', 'bounceRate'] as const
  return UTF8_MARK + linesOf([columns, ...series.map((day) => columns.map((column) => day[column]))])
}

export function detailsCsv(details: Details): string {
  const columns = ['value', 'pageViews', 'visits', 'visitors'] as const
  const rows = (Object.keys(DIMENSIONS) as (keyof typeof DIMENSIONS)[]).flatMap((list) =>
    details[list].map((row) => [list, ...columns.map((column) => row[column])]),
  )
  return UTF8_MARK + linesOf([['list', ...columns], ...rows])
}

/** Reads the first page before it resolves, so that a dead database is an error and not an empty file. */
export async function viewsCsv(pages: AsyncIterator<PageView[], void>): Promise<ReadableStream<Uint8Array>> {
  const encoder = new TextEncoder()
  const textOf = (views: readonly PageView[]): string =>
    linesOf(
      views.map((view) =>
        VIEW_COLUMNS.map((name) => (name === 'time' ? new Date(view.time).toISOString() : view[name])),
      ),
    )
  const { value: first } = await pages.next()
  return new ReadableStream({
    start: (controller) =>
      controller.enqueue(encoder.encode(UTF8_MARK + linesOf([VIEW_COLUMNS]) + textOf(first || []))),
    async pull(controller) {
      const { value } = await pages.next()
      if (value && value.length > 0) controller.enqueue(encoder.encode(textOf(value)))
      else controller.close()
    },
  })
}
