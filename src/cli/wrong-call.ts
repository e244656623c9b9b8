import { HeadgateError } from '../base/errors.ts'

/** A wrong call of the command, which exits with 2 where failed work exits with 1. */
export class UsageError extends HeadgateError {
  constructor(message: string, code = 'WRONG_CALL') {
    super(code, message)
  }
}

/** The fields of the gate's calls that are flags on the command line. */
const FLAGS = 'limit period size mode reason actor message except action tier search'.split(' ')

export const isArgument = (field: unknown): boolean =>
  ['client', 'key', 'duration', ...FLAGS].includes(String(field))

export const inFlagWords = (message: string): string =>
  FLAGS.includes(message.split(/[ []/, 1)[0]) ? `--${message}` : message

/** Reads a flag's value with one of the library's readers, so that a wrong value is a wrong call. */
export function readFlagValue<T>(read: () => T): T {
  try {
    return read()
  } catch (error) {
    throw error instanceof HeadgateError ? new UsageError(error.message, error.code) : error
  }
}
