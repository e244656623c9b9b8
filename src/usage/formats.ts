// A report as text, in pieces, so that a large one is never one string.

import { csvLines, UTF8_MARK } from '../insight/csv.ts'
import { printable, printableJson } from '../page/words.ts'
import type { PeriodRow, UsageReport, WindowRow } from './types.ts'
import { isoTime, remembering } from './words.ts'

const ROWS_A_PIECE = 1000

export function* piecesOf<Row>(rows: readonly Row[]): Iterable<readonly Row[]> {
  for (let from = 0; from < rows.length; from += ROWS_A_PIECE) yield rows.slice(from, from + ROWS_A_PIECE)
}

/** One table: the windows if the report has them, else its periods. */
export function* usageCsv({ windows, periods = [], timeZones }: UsageReport): Iterable<string> {
  const iso = remembering(isoTime)
  const cellsOf = (row: WindowRow | PeriodRow): (string | number)[] => {
    const who = [row.limit, printable(row.key), String(row.digest)]
    const amounts = [row.used, row.size ?? 'unknown']
    if ('window' in row) return [...who, row.window, ...amounts, row.remaining ?? 'unknown', row.resetMs]
    const zone = timeZones[row.limit]
    return [...who, iso(row.from, zone), iso(row.to, zone), String(row.running), ...amounts]
  }
  const columns = windows ? 'window used size remaining resetMs' : 'from to running used size'
  yield UTF8_MARK + csvLines([`limit key digest ${columns}`.split(' ')])
  for (const rows of piecesOf<WindowRow | PeriodRow>(windows ?? periods)) yield csvLines(rows.map(cellsOf))
}

/** With a row on each line. */
export function* usageJson({ windows, periods, ...head }: UsageReport): Iterable<string> {
  yield printableJson(head, 2).replace(/\n}$/, '')
  for (const [name, all] of Object.entries({ windows, periods })) {
    if (!all) continue
    yield `,\n  "${name}": [`
    let comma = ''
    for (const rows of piecesOf<object>(all)) {
      yield comma + rows.map((row) => `\n    ${printableJson(row)}`).join(',')
      comma = ','
    }
    yield comma ? '\n  ]' : ']'
  }
  yield '\n}\n'
}
