export interface Table {
  title: string
  /** The headings of the columns after the first, which the title heads. */
  columns: string[]
  rows: string[][]
  /** A line to go under each row's name. */
  details?: string[]
  /** Its other columns hold sentences, not figures. */
  isProse?: boolean
  note?: string | undefined
}
