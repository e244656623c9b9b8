#!/usr/bin/env node
import { CommanderError } from 'commander'
import { HeadgateError } from '../base/errors.ts'
import { printable } from '../page/words.ts'
import { createProgram } from './program.ts'
import { UsageError } from './wrong-call.ts'

const EXIT_FAILED = 1
const EXIT_WRONG_CALL = 2

function report(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_WRONG_CALL
  if (!(error instanceof HeadgateError)) console.error(error)
  else console.error(`headgate: ${error.message.split('\n').map(printable).join('\n')} [${error.code}]`)
  return error instanceof UsageError ? EXIT_WRONG_CALL : EXIT_FAILED
}

// A reader that has had enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? 0 : report(error)),
)
createProgram()
  .parseAsync()
  .catch((error: unknown) => {
    process.exitCode = report(error)
  })
