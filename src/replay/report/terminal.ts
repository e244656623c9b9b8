import { styleText } from 'node:util'
import { figure, moment, printable, span } from '../../page/words.ts'
import { changeOf, headlineOf, remarksOf, sourceOf } from './headline.ts'
import type { Report } from './report.ts'
import { tablesOf } from './sections.ts'
import type { Table } from './table.ts'

export interface Screen {
  columns: number
  hasColour: boolean
}

const BARS = '▁▂▃▄▅▆▇█'
const LABEL_WIDTH = 10
const FIGURE_WIDTH = 8
const NARROWEST = 64
const WIDEST = 120

type Paint = (style: 'bold' | 'dim' | 'red' | 'cyan' | 'green' | 'yellow', text: string) => string

function fitted(text: string, width: number): string {
  return text.length > width ? `${text.slice(0, width - 1)}…` : text.padEnd(width)
}

function drawTimeline(report: Report, paint: Paint): string[] {
  const { start, stepMs, requests, refused } = report.timeline
  const { newlyRefused = [], newlyAllowed = [] } = changeOf(report)?.timeline ?? {}
  if (requests.length < 2) return []
  const row = (label: string, counts: number[], style: 'cyan' | 'red' | 'green'): string => {
    const peak = Math.max(...counts)
    const bars = counts.map((count) =>
      count === 0 ? ' ' : BARS[Math.ceil((count / peak) * BARS.length) - 1],
    )
    return `${label.padEnd(LABEL_WIDTH)}${paint(style, bars.join(''))}  ${paint('dim', `≤ ${figure(peak)}`)}`
  }
  return [
    row('Requests', requests, 'cyan'),
    ...(refused.some(Boolean) ? [row('Refused', refused, 'red')] : []),
    ...(newlyRefused.some(Boolean) ? [row('+ Refused', newlyRefused, 'red')] : []),
    ...(newlyAllowed.some(Boolean) ? [row('+ Allowed', newlyAllowed, 'green')] : []),
    ' '.repeat(LABEL_WIDTH) + paint('dim', `└ ${moment(start)}, then ${span(stepMs)} a column`),
  ]
}

function widest({ rows }: Table, column: number): number {
  return rows.reduce((most, row) => Math.max(most, row[column].length), 0)
}

function figureWidths(table: Table): number[] {
  return table.columns.map(
    (heading, index) => 2 + Math.max(FIGURE_WIDTH, heading.length, widest(table, index + 1)),
  )
}

const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0)

function drawProse(table: Table, paint: Paint): string[] {
  const nameWidth = widest(table, 0)
  return [
    paint('bold', table.title),
    ...table.rows.map(([name, text]) => `  ${name.padEnd(nameWidth)}  ${text}`),
  ]
}

function drawFigures(table: Table, width: number, paint: Paint): string[] {
  const widths = figureWidths(table)
  const nameWidth = Math.max(table.title.length, width - sum(widths))
  const cells = (texts: string[]): string => texts.map((text, index) => text.padStart(widths[index])).join('')
  const lines = table.rows.flatMap(([name, ...figures], at) => [
    fitted(`  ${name}`, nameWidth) + cells(figures),
    ...(table.details ? [paint('dim', `    ${table.details[at]}`)] : []),
  ])
  return [paint('bold', table.title.padEnd(nameWidth)) + paint('dim', cells(table.columns)), ...lines]
}

/** The tables share a right edge, as far out as the longest name needs and the screen allows. */
function drawTables(tables: Table[], columns: number, paint: Paint): string[][] {
  const wanted = tables.map((table) =>
    table.isProse ? 0 : Math.max(table.title.length, 2 + widest(table, 0)) + sum(figureWidths(table)),
  )
  const width = Math.min(columns, WIDEST, Math.max(NARROWEST, ...wanted))
  return tables.map((table) => [
    ...(table.isProse ? drawProse(table, paint) : drawFigures(table, width, paint)),
    ...(table.note ? [paint('dim', `  ${table.note}`)] : []),
  ])
}

export function renderSummary(
  report: Report,
  caveats: readonly string[],
  { columns, hasColour }: Screen,
): string {
  const paint: Paint = (style, text) => (hasColour ? styleText(style, text) : text)
  const { names, period } = sourceOf(report)
  const fact = (label: string, text: string): string => paint('dim', label.padEnd(LABEL_WIDTH)) + text
  const blocks = [
    [
      fact('Log', names),
      fact('Period', period),
      fact('Policy', printable(report.policy)),
      ...(report.comparison ? [fact('Compared', printable(report.comparison.policy))] : []),
    ],
    [
      paint('bold', headlineOf(report)),
      ...remarksOf(report),
      ...caveats.map((each) => paint('yellow', each)),
    ],
    drawTimeline(report, paint),
    ...drawTables(tablesOf(report), columns, paint),
  ]
  return `${blocks.flatMap((lines) => lines.join('\n') || []).join('\n\n')}\n`
}
