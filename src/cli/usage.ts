import { HeadgateError } from '../limits/errors.ts'

/** A wrong call of the command, which exits with 2 where failed work exits with 1. */
export class UsageError extends HeadgateError {
  constructor(message: string, code = 'WRONG_CALL') {
    super(code, message)
  }
}

/** Makes text from outside safe for a terminal: control and direction characters are spelled out. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0).toString(16)
    return code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, '0')}`
  })
}

/** Reads a flag's value with one of the library's readers, so that a wrong value is a wrong call. */
export function readFlagValue<T>(read: () => T): T {
  try {
    return read()
  } catch (error) {
    throw error instanceof HeadgateError ? new UsageError(error.message, error.code) : error
  }
}
