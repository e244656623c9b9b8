import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { expect, onTestFinished } from 'vitest'
import { ALGORITHM_NAMES } from '../../src/limits/meter.ts'
import { projectRoot } from './cli.ts'

const LIMIT = 60

// Each process alone asks for less than the limit and together they ask for far more, so all must take part.
const racer = (name: string) => `
import { createLimiter as createRacer } from 'headgate'
const racers = ${JSON.stringify(ALGORITHM_NAMES)}.map((algorithm) => createRacer({
  store, algorithm, name: '${name}', limit: ${LIMIT}, window: '36500d', onStoreFailure: 'deny',
  queue: algorithm === 'leaky-bucket' ? ${LIMIT - 1} : undefined,
}))
await racers[0].peek('warm-up')
console.log('ready')
for await (const _ of process.stdin);
const results = []
for (const [index, limiter] of racers.entries()) {
  const reasons = []
  await Promise.all([1, 2, 3, 4, 5].map(async () => {
    for (let call = 0; call < 8; call++) reasons.push((await limiter.limit('key' + index)).reason)
  }))
  results.push(reasons)
}
console.log(JSON.stringify(results))
await store.close?.()
process.exit()
`

/**
 * Races four processes on one new key for each algorithm, and expects exactly the limit to pass.
 * `storeSource` is the text of a module that imports from the built package and defines `store`, with a generous
 * time-out: `import { redisStore } from 'headgate/redis'; const store = redisStore({ ... })`.
 */
export async function race(storeSource: string, { env = {}, node = process.execPath } = {}) {
  const source = `${storeSource}\n${racer(randomUUID())}`
  const processes = [1, 2, 3, 4].map(() => {
    const child = spawn(node, ['--input-type=module', '--eval', source], {
      cwd: projectRoot,
      env: { ...process.env, ...env },
      stdio: ['pipe', 'pipe', 'inherit'],
    })
    onTestFinished(() => void child.kill())
    return { child, exit: once(child, 'exit'), lines: createInterface(child.stdout)[Symbol.asyncIterator]() }
  })
  for (const { lines } of processes) expect((await lines.next()).value).toBe('ready')
  for (const { child } of processes) child.stdin.end()
  const results: string[][][] = []
  for (const { lines, exit } of processes) {
    results.push(JSON.parse((await lines.next()).value))
    await exit
  }
  ALGORITHM_NAMES.forEach((algorithm, index) => {
    const reasons = results.flatMap((each) => each[index])
    const count = (reason: string) => reasons.filter((each) => each === reason).length
    expect([count('ok'), count('limit')], `${algorithm}: requests passed and refused`).toEqual([LIMIT, 100])
  })
}
