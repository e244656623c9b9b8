import { expect, test } from 'vitest'
import { clocked, passing } from './setup.ts'

const MINUTE = 60_000
const DAY = 86_400_000

test('the first refusal bans, and refusals during the ban do not extend it', async () => {
  const { limiter, clock } = clocked({ limit: 1, window: '1s', ban: '15m' })
  passing(limiter, 1)
  expect(await limiter.limit('k')).toMatchObject({ reason: 'banned', retryAfterMs: 15 * MINUTE })
  clock.now = 15 * MINUTE - 1
  expect(await limiter.limit('k')).toMatchObject({ reason: 'banned', remaining: 0, retryAfterMs: 1 })
  expect(await limiter.bans()).toEqual([{ key: 'k', remainingMs: 1 }])
  clock.now += 1
  expect(await limiter.bans()).toEqual([])
  expect(passing(limiter, 1)).toBe(1)
})

test('a too-costly request, a peek and a wait start no ban', async () => {
  const { limiter } = clocked({ limit: 1, window: '1m', ban: '15m' })
  passing(limiter, 1)
  expect((await limiter.limit('k', { cost: 2 })).reason).toBe('too-costly')
  expect((await limiter.peek('k')).reason).toBe('limit')
  expect((await limiter.wait('k', { timeout: 0 })).reason).toBe('limit')
  expect(await limiter.bans()).toEqual([])
})

function offender(ban: string[]) {
  const { limiter, clock } = clocked({ limit: 1, window: '1s', ban })
  /** Offends `afterMs` past the end of the last ban, and gives the new ban's length. */
  const offend = (afterMs = 0) => {
    clock.now += afterMs
    passing(limiter, 1)
    const { retryAfterMs } = limiter.limitSync('k')
    if (retryAfterMs < Infinity) clock.now += retryAfterMs
    return retryAfterMs
  }
  return { limiter, offend }
}

test('a list escalates and stays at its last step', () => {
  const { offend } = offender(['1m', '2m', '3m'])
  expect([offend(), offend(), offend(), offend()]).toEqual([1, 2, 3, 3].map((n) => n * MINUTE))
  const permanent = offender(['1m', 'forever'])
  expect([permanent.offend(), permanent.offend()]).toEqual([MINUTE, Infinity])
})

test.each([
  ['1h', 60 * MINUTE, DAY],
  ['7d', 7 * DAY, 7 * DAY],
])('with a longest step of %s, offences are remembered for a day or that step', (step, stepMs, memoryMs) => {
  const { offend } = offender(['1m', step])
  expect([offend(), offend(memoryMs - 1), offend(memoryMs)]).toEqual([MINUTE, stepMs, MINUTE])
})

test('unban forgets past offences', async () => {
  const { limiter, offend } = offender(['1m', '1h'])
  offend()
  expect(await limiter.unban('k')).toBe(false)
  expect(offend()).toBe(MINUTE)
})

test('a ban by hand charges nothing and lasts until it ends or is lifted', async () => {
  const { limiter, clock } = clocked({ limit: 2, window: '1h' })
  await limiter.ban('a', '1m')
  await limiter.ban('b', 'forever')
  expect(await limiter.bans()).toEqual([
    { key: 'a', remainingMs: MINUTE },
    { key: 'b', remainingMs: Infinity },
  ])
  expect(passing(limiter, 3, 'a')).toBe(0)
  clock.now = MINUTE
  expect(passing(limiter, 3, 'a')).toBe(2)
  clock.now = 100_000 * DAY
  expect(await limiter.limit('b')).toMatchObject({ reason: 'banned', retryAfterMs: Infinity })
  expect([await limiter.unban('b'), await limiter.unban('b')]).toEqual([true, false])
  expect(passing(limiter, 3, 'b')).toBe(2)
})

test('reset lifts a ban that the limit started, but not one set by hand', async () => {
  const { limiter } = clocked({ limit: 1, window: '1m', ban: '1h' })
  passing(limiter, 2, 'offender')
  await limiter.ban('blocked', '1h')
  for (const key of ['offender', 'blocked']) await limiter.reset(key)
  expect([passing(limiter, 1, 'offender'), passing(limiter, 1, 'blocked')]).toEqual([1, 0])
})
