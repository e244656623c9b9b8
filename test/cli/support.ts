import { PassThrough } from 'node:stream'
import { vi } from 'vitest'
import { reportFailure } from '../../src/cli/failure.ts'
import { createProgram } from '../../src/cli/program.ts'

export interface CallOptions {
  input?: string
  /** All three streams are an 80-column terminal, and `input` is typed there. */
  terminal?: boolean
}

/** Runs the command in this process, which is much quicker than starting one. Calls must not overlap. */
export async function call(args: string[], { input = '', terminal = false }: CallOptions = {}) {
  const printed = { stdout: '', stderr: '' }
  const stream = () => Object.assign(new PassThrough(), { isTTY: terminal, columns: 80 })
  const streams = { stdin: stream(), stdout: stream(), stderr: stream() }
  streams.stdin.end(input)
  for (const name of ['stdout', 'stderr'] as const) {
    streams[name].on('data', (chunk) => {
      printed[name] += chunk
    })
  }
  const spies = (['stdin', 'stdout', 'stderr'] as const).map((name) =>
    vi.spyOn(process, name, 'get').mockReturnValue(streams[name] as never),
  )
  try {
    const code = await createProgram()
      .parseAsync(args, { from: 'user' })
      .then(() => Number(process.exitCode ?? 0), reportFailure)
    await new Promise(setImmediate)
    return { code, ...printed }
  } finally {
    for (const spy of spies) spy.mockRestore()
    process.exitCode = undefined
  }
}
