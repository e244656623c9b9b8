// Cuts CSV or TSV into rows, as a spreadsheet saves it.

export interface Row {
  readonly line: number
  readonly cells: readonly string[]
}

export const SEPARATORS = [',', ';', '\t', '|']

/** Thrown with the line of a quote that is never closed. */
export class OpenQuote extends Error {
  readonly line: number

  constructor(line: number) {
    super()
    this.line = line
  }
}

function closingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from)
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2)
  return at
}

/** Lines must end in line feeds. Cells are trimmed. */
export function* rowsOf(text: string, separator: string, firstLine = 1): Generator<Row> {
  let line = firstLine
  for (let at = 0; at < text.length; line++) {
    const row = { line, cells: [] as string[] }
    do {
      while (text[at] === ' ') at++
      let quoted = ''
      if (text[at] === '"') {
        const end = closingQuote(text, at + 1)
        if (end < 0) throw new OpenQuote(line)
        quoted = text.slice(at + 1, end).replaceAll('""', '"')
        line += quoted.split('\n').length - 1
        at = end + 1
      }
      const start = at
      while (at < text.length && text[at] !== separator && text[at] !== '\n') at++
      // Exports write ="007" to keep a spreadsheet from dropping the zeros.
      row.cells.push((quoted + text.slice(start, at)).trim().replace(/^="(.*)"$/, '$1'))
    } while (text[at++] === separator)
    yield row
  }
}
