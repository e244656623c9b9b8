import { once } from 'node:events'

let runs = 0

/** Runs the `headgate` command in this process, since a new one each time would take a hundred times as long. */
export async function runCommand({ commandUrl }, args) {
  const output = { stdout: '', stderr: '' }
  for (const name of Object.keys(output)) {
    process[name].setMaxListeners(0).write = (text, ...rest) => {
      output[name] += text
      rest.find((each) => typeof each === 'function')?.()
      return true
    }
  }
  const { exit } = process
  process.exit = () => {}
  process.argv = [process.execPath, 'headgate', ...args]
  try {
    await import(`${commandUrl}?run=${runs++}`)
    // The command has ended when the process has nothing left to do.
    setImmediate(() => {})
    await once(process, 'beforeExit')
    return { ...output, code: process.exitCode ?? 0 }
  } finally {
    process.exit = exit
    process.exitCode = undefined
    for (const name of Object.keys(output)) delete process[name].write
  }
}
