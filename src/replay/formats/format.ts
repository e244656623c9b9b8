import type { LogRecord } from '../record.ts'

/** A line that belongs to its format and is no new request, such as a second record of the last one. */
export const IGNORED: unique symbol = Symbol('ignored')

/** A request, what is wrong with a line of this format, or `undefined` for a line of some other format. */
export type Parsed = LogRecord | string | typeof IGNORED | undefined

export interface Format {
  readonly name: string
  parse(line: string): Parsed
  /** Reads a line that starts with `#`. */
  directive?(line: string): void
}
