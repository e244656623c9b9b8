// Postgres beside rate-limiter-flexible, on the same server with its default durability, with the refusal cache
// off and nothing refused. Each contender is a process with a pool of 10 and 64 calls in flight; they take turns.
import { spawn } from 'node:child_process'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { startPostgres } from '../test/support/postgres.mjs'
import { interleave, printRatio, printSamples } from './harness.mjs'

const FIXED = 'headgate fixed-window'
const DEFAULT = 'headgate sliding-log'
const PEER = 'rate-limiter-flexible'
const worker = fileURLToPath(new URL('postgres/worker.mjs', import.meta.url))
const WORKLOADS = [
  { title: '10,000 keys', keyCount: 10_000, atLeast: 3 },
  { title: 'one hot key', keyCount: 1, atLeast: 5 },
]

/** @param {string[]} args @returns {{ measure: () => Promise<number>, stop: () => Promise<unknown> }} */
function startContender(args) {
  const child = spawn(process.execPath, [worker, ...args], { stdio: ['pipe', 'pipe', 'inherit'] })
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]()
  return {
    async measure() {
      child.stdin.write('run\n')
      const { done, value } = await lines.next()
      if (done) throw new Error(`${args[0]} failed.`)
      return Number(value)
    },
    stop: () => child.stdin.end() && lines.next(),
  }
}

const server = await startPostgres({ durable: true })
if (server) {
  try {
    for (const { title, keyCount, atLeast } of WORKLOADS) {
      const url = await server.newDatabase()
      const names = [FIXED, DEFAULT, PEER]
      const contenders = new Map(names.map((name) => [name, startContender([name, url, String(keyCount)])]))
      // The first spell of each writes every key once and warms up, and is not counted.
      for (const { measure } of contenders.values()) await measure()
      const samples = await interleave(names, (name) => contenders.get(name).measure())
      for (const { stop } of contenders.values()) await stop()
      printSamples(`Postgres, 64 in flight, ${title}`, 'decisions a second', samples)
      printRatio(samples, FIXED, PEER, { atLeast })
      printRatio(samples, DEFAULT, PEER, { atLeast })
    }
  } finally {
    await server.stop()
  }
}
