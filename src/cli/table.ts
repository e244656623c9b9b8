// Tables and sentences for a terminal. Every text is made printable here, so none of it can act as a control.
import { printable } from '../page/words.ts'
import { alignedLines } from './output.ts'

export type Column<Row> = readonly [heading: string, cell: (row: Row) => string, isFigure?: boolean]

/** With less room than this, a last column that does not fit goes below its row. */
const NARROWEST_COLUMN = 24
const BELOW = '    '

/** A pipe has no width, so that a program gets each row and sentence on one line. */
export function widthOf({ isTTY, columns }: NodeJS.WriteStream = process.stdout): number {
  return isTTY ? columns || 80 : Infinity
}

/** Breaks at spaces only, so that a key or a path can still be copied. */
function wrap(text: string, width: number): string[] {
  if (text.length <= width) return [text]
  const lines: string[] = []
  for (const word of text.split(' ')) {
    const last = lines.at(-1)
    if (last !== undefined && last.length + 1 + word.length <= width) lines[lines.length - 1] += ` ${word}`
    else lines.push(word)
  }
  return lines
}

export function paragraph(text: string, indent = '', width = widthOf()): string[] {
  return wrap(printable(text), width - indent.length).map((line) => indent + line)
}

/** Keeps the columns that fit, and puts the rest below each row. */
function folded(cells: readonly string[][], toRight: readonly boolean[], width: number): string[] {
  const [headings] = cells
  for (let kept = headings.length - 1; ; kept--) {
    const lines = alignedLines(
      cells.map((row) => row.slice(0, kept)),
      toRight,
    )
    if (kept > 1 && lines.some(({ length }) => length > width)) continue
    return lines.flatMap((line, index) => {
      const rest = cells[index].flatMap((cell, at) =>
        at >= kept && cell ? `${headings[at].toLowerCase()}: ${cell}` : [],
      )
      return index > 0 && rest.length > 0 ? [line, ...paragraph(rest.join('; '), BELOW, width)] : line
    })
  }
}

/** The last column may be long, and is wrapped to `width`. `detail` adds a line to it. */
export function table<Row>(
  rows: readonly Row[],
  columns: readonly Column<Row>[],
  width = widthOf(),
  detail?: (row: Row) => string,
): string[] {
  const cells = [
    columns.map(([heading]) => heading),
    ...rows.map((row) => columns.map(([, cell]) => printable(cell(row)))),
  ]
  const toRight = columns.map(([, , isFigure = false]) => isFigure)
  const lines = alignedLines(cells, toRight)
  if (toRight.at(-1)) return lines
  const start = lines[0].length - cells[0][columns.length - 1].length
  if (width - start < NARROWEST_COLUMN && lines.some(({ length }) => length > width))
    return folded(cells, toRight, width)
  return lines.flatMap((line, index) => {
    const [first, last] = [line.slice(0, start), line.slice(start)]
    const texts = index > 0 && detail ? [last, printable(detail(rows[index - 1]))] : [last]
    if (width === Infinity) return first + texts.join('  ')
    const parts = texts.flatMap((text) => wrap(text, width - start))
    return parts.map((part, at) => (at > 0 ? ' '.repeat(start) : first) + part)
  })
}

/** Leaves out a column that has nothing in it. */
export function ifFilled<Row>(rows: readonly Row[], ...columns: Column<Row>[]): Column<Row>[] {
  return columns.filter(([, cell]) => rows.some((row) => cell(row) !== ''))
}

/** Prints the blocks that have lines, with an empty line between them. */
export function printBlocks(...blocks: (readonly string[])[]): void {
  const text = blocks.flatMap((lines) => (lines.length > 0 ? `${lines.join('\n')}\n` : []))
  process.stdout.write(text.join('\n'))
}

export function printNotes(notes: readonly string[]): void {
  for (const note of notes)
    process.stderr.write(`${paragraph(`headgate: ${note}`, '', widthOf(process.stderr)).join('\n')}\n`)
}
