import { HeadgateError } from '../../base/errors.ts'
import type { LogRecord } from '../record.ts'

/** A line that belongs to its format and is no new request, such as a second record of the last one. */
export const IGNORED: unique symbol = Symbol('ignored')

/** The row of a table that names its columns. Whatever stood above the first one was a title. */
export const HEADER: unique symbol = Symbol('header')

/** A row that ends inside quotes, and may go on in the next line. */
export const UNFINISHED: unique symbol = Symbol('unfinished')

/** Marks lines that a reader might expect to count, so they are reported. `what` names them, in the plural. */
export function leftOut(what: string): symbol {
  return Symbol(what)
}

/**
 * A request; what is wrong with a line of this format; one of the marks above; or `undefined` for a
 * line of some other format.
 */
export type Parsed = LogRecord | string | symbol | undefined

export interface Format {
  readonly name: string
  /** A table gets each line as it is, since a tab or a `#` at its start belongs to the first cell. */
  readonly isTable?: boolean
  parse(line: string): Parsed
  /** Reads a line that starts with `#`. */
  directive?(line: string): void
}

export function wrongFormat(problem: string): never {
  throw new HeadgateError('INVALID_LOG_FORMAT', `The log format ${problem}`)
}
