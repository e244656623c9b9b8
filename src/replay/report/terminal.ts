import type { Timeline } from '../tally/timeline.ts'
import type { Report } from './report.ts'
import { headlineOf, remarksOf, sourceOf, type Table, tablesOf } from './sections.ts'
import { figure, moment, printable, span } from './words.ts'

export interface Screen {
  columns: number
  hasColour: boolean
}

const STYLES = { bold: 1, faint: 2, red: 31, cyan: 36 }
const BARS = '▁▂▃▄▅▆▇█'
const LABEL_WIDTH = 10
const FIGURE_WIDTH = 8
const WIDEST = 100

type Paint = (style: keyof typeof STYLES, text: string) => string

function fitted(text: string, width: number): string {
  return text.length > width ? `${text.slice(0, width - 1)}…` : text.padEnd(width)
}

function drawTimeline({ start, stepMs, requests, refused }: Timeline, paint: Paint): string[] {
  if (requests.length < 2) return []
  const row = (label: string, counts: number[], style: 'cyan' | 'red'): string => {
    const peak = Math.max(...counts)
    const bars = counts.map((count) =>
      count === 0 ? ' ' : BARS[Math.ceil((count / peak) * BARS.length) - 1],
    )
    return `${label.padEnd(LABEL_WIDTH)}${paint(style, bars.join(''))}  ${paint('faint', `≤ ${figure(peak)}`)}`
  }
  return [
    row('Requests', requests, 'cyan'),
    ...(refused.some(Boolean) ? [row('Refused', refused, 'red')] : []),
    ' '.repeat(LABEL_WIDTH) + paint('faint', `└ ${moment(start)}, then ${span(stepMs)} a column`),
  ]
}

function drawTable({ title, columns, rows, isProse, note }: Table, width: number, paint: Paint): string[] {
  const widest = (column: number, least: number): number =>
    rows.reduce((most, row) => Math.max(most, row[column].length), least)
  const foot = note ? [paint('faint', `  ${note}`)] : []
  if (isProse) {
    const nameWidth = widest(0, 0)
    const textWidth = Math.max(60, width - nameWidth - 4)
    const lines = rows.map(
      ([name, text]) => `  ${name.padEnd(nameWidth)}  ${fitted(text, textWidth).trimEnd()}`,
    )
    return [paint('bold', title), ...lines, ...foot]
  }
  const widths = columns.map(
    (heading, index) => 2 + widest(index + 1, Math.max(FIGURE_WIDTH, heading.length)),
  )
  const room = width - widths.reduce((sum, each) => sum + each, 2)
  // Tables share a right edge unless a long name needs more of the screen.
  const nameWidth = Math.max(title.length - 2, Math.min(room, widest(0, room - Math.max(0, width - 70))))
  const cells = (texts: string[]): string => texts.map((text, index) => text.padStart(widths[index])).join('')
  const lines = rows.map(([name, ...figures]) => `  ${fitted(name, nameWidth)}${cells(figures)}`)
  return [paint('bold', title.padEnd(nameWidth + 2)) + paint('faint', cells(columns)), ...lines, ...foot]
}

export function renderSummary(report: Report, { columns, hasColour }: Screen): string {
  const paint: Paint = (style, text) => (hasColour ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text)
  const { names, period } = sourceOf(report)
  const fact = (label: string, text: string): string => paint('faint', label.padEnd(LABEL_WIDTH)) + text
  const blocks = [
    [fact('Log', names), fact('Period', period), fact('Policy', printable(report.policy))],
    [paint('bold', headlineOf(report)), ...remarksOf(report)],
    drawTimeline(report.timeline, paint),
    ...tablesOf(report).map((table) => drawTable(table, Math.min(columns, WIDEST), paint)),
  ]
  return `${blocks.flatMap((lines) => lines.join('\n') || []).join('\n\n')}\n`
}
