import { printable, printableJson } from '../page/words.ts'

/** Everything that is not a result goes to standard error. */
export function warn(message: string): void {
  console.error(`headgate: ${printable(message)}`)
}

export function printJson(value: unknown): void {
  process.stdout.write(`${printableJson(value, 2)}\n`)
}

/** A table's lines. `toRight` marks the columns that hold figures. */
export function alignedLines(rows: readonly string[][], toRight: readonly boolean[] = []): string[] {
  const widths = rows[0].map((_, column) => rows.reduce((most, row) => Math.max(most, row[column].length), 0))
  const padded = (cell: string, column: number): string =>
    toRight[column] ? cell.padStart(widths[column]) : cell.padEnd(widths[column])
  return rows.map((row) => row.map(padded).join('  ').trimEnd())
}

export function hasColour(): boolean {
  return process.stdout.isTTY && process.stdout.hasColors()
}
