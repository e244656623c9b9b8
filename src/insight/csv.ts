type Cell = string | number | null | undefined

/** Without this mark Excel reads the file in the machine's own code page. */
export const UTF8_MARK = '\ufeff'

/** A spreadsheet runs text that starts like a formula, quoted or not, and some start a new cell at a semicolon. */
function cellOf(value: Cell): string {
  if (typeof value !== 'string') return String(value ?? '')
  const text = value.replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'")
  return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}

export function csvLines(rows: readonly (readonly Cell[])[]): string {
  return rows.map((row) => `${row.map(cellOf)}\r\n`).join('')
}
