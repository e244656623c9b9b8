import { setTimeout as sleep } from 'node:timers/promises'

/** Waits until `condition` gives something true, and returns that. */
export async function until(condition, timeoutMs = 45_000) {
  for (const start = performance.now(); performance.now() - start < timeoutMs; await sleep(20)) {
    const result = await condition()
    if (result) return result
  }
  throw new Error(`Still not true after ${timeoutMs} ms: ${condition}`)
}
