#!/usr/bin/env node
import { exitOnceWritten } from './exit.ts'
import { reportFailure } from './failure.ts'
import { createProgram } from './program.ts'

// A reader that has had enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? process.exitCode : reportFailure(error)),
)
createProgram()
  .parseAsync()
  .catch((error: unknown) => {
    process.exitCode = reportFailure(error)
  })
  .then(exitOnceWritten)
