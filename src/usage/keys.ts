import { HeadgateError } from '../base/errors.ts'
import { sleep } from '../base/sleep.ts'
import type { NamedLimit } from '../core/types.ts'
import { figure } from '../page/words.ts'

/** Small enough for one call to a shared store, which live requests may be waiting behind. */
const BATCH_KEYS = 100
/** How long reading a memory store may keep requests waiting. */
const SLICE_MS = 10

/** Each of a limit's stored keys once, a batch at a time. */
export async function* keysInBatches(
  { name, store, budget }: NamedLimit,
  most: number,
): AsyncIterable<string[]> {
  if (!store.keys) {
    const problem = `The store of limit "${name}" cannot list its keys.`
    throw new HeadgateError('STORE_CANNOT_LIST', `${problem} Ask for one key at a time.`)
  }
  const seen = new Set<string>()
  let batch: string[] = []
  let pauseAt = performance.now() + SLICE_MS
  for await (const page of store.keys(budget.name)) {
    for (const key of page) {
      if (seen.has(key)) continue
      if (seen.add(key).size > most) {
        const problem = `Limit "${name}" has more than ${figure(most)} keys.`
        throw new HeadgateError('USAGE_TOO_LARGE', `${problem} Ask for another limit, or for one key.`)
      }
      if (batch.push(key) < BATCH_KEYS) continue
      yield batch
      batch = []
      if (performance.now() < pauseAt) continue
      await sleep(0)
      pauseAt = performance.now() + SLICE_MS
    }
  }
  yield batch
}
