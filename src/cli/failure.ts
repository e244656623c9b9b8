import { CommanderError } from 'commander'
import { HeadgateError } from '../base/errors.ts'
import { paragraph, widthOf } from './table.ts'
import { UsageError } from './wrong-call.ts'

const EXIT_FAILED = 1
const EXIT_WRONG_CALL = 2

/** Prints why a command failed, and returns its exit code. */
export function reportFailure(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_WRONG_CALL
  if (error instanceof HeadgateError) {
    const lines = `headgate: ${error.message} [${error.code}]`.split('\n')
    // A message of several lines has a layout of its own, such as a mark under a mistake.
    const width = lines.length > 1 ? Infinity : widthOf(process.stderr)
    process.stderr.write(`${lines.flatMap((line) => paragraph(line, '', width)).join('\n')}\n`)
  } else console.error(error)
  return error instanceof UsageError ? EXIT_WRONG_CALL : EXIT_FAILED
}
