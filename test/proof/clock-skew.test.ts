import { expect, test } from 'vitest'
import { createLimiter, memoryStore } from '../../src/index.ts'
import { seededRandom } from '../support/random.ts'

test('clocks that differ shorten a sliding log by their difference, and no more', () => {
  const [limit, window, skew] = [5, 1000, 200]
  const { int, pick } = seededRandom(1)
  const store = memoryStore()
  let now = 1_000_000
  const limiters = [0, skew / 2, skew].map((ahead) =>
    createLimiter({ store, name: 'api', limit, window, clock: () => now + ahead }),
  )
  const passes: number[] = []
  for (let call = 0; call < 50_000; call++, now += int(0, 80)) {
    if (pick(limiters).limitSync('key').allowed) passes.push(now)
  }
  const shortest = Math.min(...passes.slice(limit).map((time, at) => time - passes[at]))
  expect(shortest).toBeGreaterThanOrEqual(window - skew)
  expect(shortest).toBeLessThan(window - skew / 2)
})
