// One gate's first decision, and the memory that it then holds: `node --expose-gc new-server.mjs POLICY`.
import { createGate } from 'headgate'
import { bannedClient, ROWS } from './tables.mjs'

const policy = JSON.parse(process.argv[2])

/** @returns {number} */
function usedMegabytes() {
  globalThis.gc()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return (heapUsed + arrayBuffers) / 1e6
}

const before = usedMegabytes()
const started = performance.now()
const gate = createGate(policy)
const isAllowed = async () =>
  (await gate.check(new Request('http://localhost/api/items'), { address: bannedClient(ROWS - 1) })).allowed
const isFirstRight = (await isAllowed()) !== policy.fleet
const ms = performance.now() - started
if (!isFirstRight) {
  // On a busy machine the first request gives up waiting for the controls.
  await gate.maintenance()
  if (await isAllowed()) throw new Error('The range bans have no effect.')
}
console.log(JSON.stringify({ ms, late: Number(!isFirstRight), megabytes: usedMegabytes() - before }))
await gate.close()
