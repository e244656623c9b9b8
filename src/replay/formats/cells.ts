// The rows of CSV and its kin.

export const DELIMITERS: readonly string[] = ['\t', ',', ';', '|']

/** The quote that ends a cell is the one before a delimiter or the end of the row. */
function closingQuote(row: string, from: number, delimiter: string): number {
  for (let at = row.indexOf('"', from); at >= 0; at = row.indexOf('"', at + 1)) {
    if (row[at + 1] === '"' && row[at - 1] !== '\\') at++
    else {
      let next = at + 1
      while (row[next] === ' ') next++
      if (next === row.length || row[next] === delimiter) return at
    }
  }
  return -1
}

/** Returns `undefined` for a row that ends inside quotes, as one does whose cell holds a line break. */
export function splitCells(row: string, delimiter: string): string[] | undefined {
  const cells: string[] = []
  for (let at = 0; at <= row.length; ) {
    while (row[at] === ' ') at++
    const isQuoted = row[at] === '"'
    const close = isQuoted ? closingQuote(row, at + 1, delimiter) : at
    if (close < 0) return undefined
    let end = row.indexOf(delimiter, close)
    if (end < 0) end = row.length
    const cell = isQuoted ? row.slice(at + 1, close) : row.slice(at, end)
    cells.push((isQuoted && cell.includes('"') ? cell.replaceAll('""', '"') : cell).trim())
    at = end + 1
  }
  return cells
}
