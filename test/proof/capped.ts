import { expect } from 'vitest'
import { projectRoot, runProgram } from '../support/cli.ts'

/** Node itself and the buffers that lie outside the heap. */
const OUTSIDE_HEAP_MB = 140

/**
 * Runs `work` on the built package in a process of its own, and gives its result. The process is ended when it
 * outgrows the heap or the processor time, which a busy machine does not use up. `work` travels as text, so it can use
 * only its arguments: a function that imports, and `input`.
 */
export async function capped(work, { input = undefined, heapMb = 48, cpuSeconds = 30, env = {} } = {}) {
  const source = `
    const result = await (${work})((name) => import(name), ${JSON.stringify(input)})
    console.log(JSON.stringify({ result, peakMb: process.resourceUsage().maxRSS / 1024 }))`
  const node = [process.execPath, `--max-old-space-size=${heapMb}`, '--expose-gc', '--input-type=module']
  const { code, stdout, stderr } = await runProgram(
    'sh',
    ['-c', `ulimit -c 0; ulimit -t ${cpuSeconds}; exec "$@"`, 'sh', ...node],
    { cwd: projectRoot, input: source, env },
  )
  expect(code, stderr.slice(0, 2000) || 'It ran out of processor time').toBe(0)
  const { result, peakMb } = JSON.parse(stdout.trimEnd().split('\n').at(-1))
  expect(peakMb, 'peak memory in MB').toBeLessThan(heapMb + OUTSIDE_HEAP_MB)
  return result
}
