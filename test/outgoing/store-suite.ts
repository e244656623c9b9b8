import { expect } from 'vitest'
import { createLimiter, type Store } from '../../src/index.ts'
import { limitedFetch } from '../../src/outgoing/index.ts'

/** Holds a store to what `limitedFetch` needs of it: a charge moves whole, in a full log and during a pause. */
export async function expectCountedFromResponse(store: Store) {
  const start = Date.UTC(2027, 0, 1)
  let now = start
  const limits = [
    { limit: 3, window: '1h' },
    { limit: 50, window: 'day' },
  ] as const
  const limiter = createLimiter({ store, name: 'outgoing', limits, clock: () => now, onStoreFailure: 'deny' })
  async function fetch() {
    now += 60_000
    await limiter.pause('k', '1s')
    return new Response()
  }
  await limitedFetch(limiter, { key: 'k', cost: 3, maxTransit: '10m', fetch })('https://a.test')
  now = start + 3_600_000
  expect((await limiter.usage('k')).map(({ used }) => used)).toEqual([3, 3])
  expect((await limiter.peek('k')).retryAfterMs).toBe(60_000)
}
