import type { LogRecord } from '../record.ts'

/** A line that belongs to its format and is no new request, such as a second record of the last one. */
export const IGNORED: unique symbol = Symbol('ignored')

/** Marks lines that a reader might expect to count, so they are reported. `what` names them, in the plural. */
export function leftOut(what: string): symbol {
  return Symbol(what)
}

/**
 * A request; what is wrong with a line of this format; `IGNORED` or a mark from `leftOut`; or `undefined` for a
 * line of some other format.
 */
export type Parsed = LogRecord | string | symbol | undefined

export interface Format {
  readonly name: string
  parse(line: string): Parsed
  /** Reads a line that starts with `#`. */
  directive?(line: string): void
}
