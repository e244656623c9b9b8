import { expect, test } from 'vitest'
import { Ratelimit } from '../../src/adapters/upstash/index.ts'
import { memoryStore, type Store } from '../../src/index.ts'
import { seededRandom } from '../support/random.ts'

const HOUR = 3_600_000

/** Holds a store to the drop-in's answers in memory, which same-answers.test.ts holds to the original's. */
export function dropInSuite(open: () => Store) {
  test.each([
    ['tokenBucket', Ratelimit.tokenBucket(2, '1 h', 5)],
    ['fixedWindow', Ratelimit.fixedWindow(4, '1 h')],
    ['slidingWindow', Ratelimit.slidingWindow(4, '1 h')],
  ])("the Upstash drop-in's %s answers as in memory", async (name, algorithm) => {
    const [expected, actual] = [memoryStore(), open()].map((store) =>
      algorithm.open({ store, name: `drop-in-${name}`, onStoreFailure: 'deny' }),
    )
    const { next } = seededRandom(11)
    const seen = []
    let now = Date.UTC(2027, 0, 1)
    for (const rate of [-3, 7, ...Array.from({ length: 40 }, () => Math.floor(next() * 10) - 3)]) {
      if (seen.length > 1 && next() < 0.4) now += Math.floor(next() * 1.2 * HOUR)
      seen.push(await actual.limit('ada', rate, now))
      expect(seen.at(-1), `call ${seen.length}`).toEqual(await expected.limit('ada', rate, now))
      const { ceiling } = seen.at(-1)
      if (ceiling) for (const each of [actual, expected]) await each.countRefusal('ada', rate, now, ceiling)
    }
    expect([seen[1].success, seen.some(({ success }) => !success)]).toEqual([true, true])
  })
}
