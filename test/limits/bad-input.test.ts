import { describe, expect, test } from 'vitest'
import { readDuration } from '../../src/base/duration.ts'
import { createLimiter, HeadgateError, memoryStore } from '../../src/index.ts'
import { seededRandom } from '../support/random.ts'
import { clocked } from './setup.ts'

const good = { limit: 5, window: '1m' }
const inner = memoryStore()
const sharedStore = { shared: true, decide: inner.decide.bind(inner) }

function thrownBy(call: () => unknown) {
  try {
    call()
  } catch (error) {
    expect(error).toBeInstanceOf(HeadgateError)
    return `${error.code} ${error.message}`
  }
  return 'nothing'
}

test.each([
  [undefined, 'INVALID_OPTION options must be an object'],
  [{ window: '1m' }, 'INVALID_OPTION limit must be a whole number, 0 or more, but is missing'],
  [{ ...good, limit: '5' }, 'INVALID_OPTION limit'],
  [{ ...good, limit: -1 }, 'INVALID_OPTION limit'],
  [{ ...good, limit: -Infinity }, 'INVALID_OPTION limit'],
  [{ limit: 5 }, 'INVALID_DURATION window'],
  [{ ...good, window: 0 }, 'INVALID_DURATION window'],
  [{ ...good, windowMs: 1000 }, 'UNKNOWN_FIELD windowMs is not a known field. Did you mean window?'],
  [{ ...good, algorithm: 'gcra' }, 'INVALID_OPTION algorithm must be one of sliding-log'],
  [{ ...good, burst: 3 }, 'INVALID_OPTION burst needs algorithm token-bucket'],
  [{ ...good, queue: 3 }, 'INVALID_OPTION queue needs algorithm leaky-bucket'],
  [{ ...good, algorithm: 'token-bucket', burst: 0 }, 'INVALID_OPTION burst'],
  [{ ...good, algorithm: 'fixed-window', resolution: 1 }, 'INVALID_OPTION resolution needs'],
  [{ ...good, timeZone: 'UTC' }, 'INVALID_OPTION timeZone needs a window of day'],
  [{ limit: 5, window: 'day', timeZone: 'Mars/Olympus' }, 'INVALID_OPTION timeZone must be an IANA'],
  [
    { limit: 5, window: 'day', algorithm: 'sliding-log' },
    'INVALID_OPTION window needs algorithm fixed-window',
  ],
  [{ limits: [] }, 'INVALID_OPTION limits'],
  [{ ...good, limits: [good] }, 'INVALID_OPTION limit belongs in an entry of limits'],
  [{ limits: [good, { limit: 1, window: 'soon' }] }, 'INVALID_DURATION limits[1].window'],
  [{ limits: [{ ...good, ban: '1m' }] }, 'UNKNOWN_FIELD limits[0].ban'],
  [{ ...good, ban: ['1m', true] }, 'INVALID_DURATION ban[1]'],
  [{ preset: 'toString' }, 'INVALID_OPTION preset'],
  [{ ...good, tiers: { pro: -1 } }, 'INVALID_OPTION tiers.pro'],
  [{ ...good, onStoreFailure: 'open' }, 'INVALID_OPTION onStoreFailure'],
  [{ ...good, name: 'two words' }, 'INVALID_OPTION name'],
  [{ ...good, clock: 5 }, 'INVALID_OPTION clock'],
  [{ ...good, store: 'redis://localhost' }, 'INVALID_OPTION store'],
  [{ ...good, store: sharedStore }, 'NAME_REQUIRED'],
])('createLimiter(%j) throws %s', (options, message) => {
  expect(thrownBy(() => createLimiter(options))).toContain(message)
})

test('memoryStore checks its options', () => {
  expect(thrownBy(() => memoryStore({ maxKeys: 0 }))).toContain('INVALID_OPTION maxKeys')
  expect(thrownBy(() => memoryStore({ max: 5 }))).toContain('UNKNOWN_FIELD max')
})

describe.each(['limit', 'limitSync', 'peek', 'wait'])('%s charges nothing for', (method) => {
  test.each([
    ...['', 42, null, undefined, {}].map((key) => [key, undefined, 'INVALID_KEY']),
    ...[-1, Number.NaN, 1.5, '1', null, Infinity].map((cost) => ['k', { cost }, 'INVALID_COST']),
    ...[-1, 1.5, [1, 2], []].map((limit) => ['k', { limit }, 'INVALID_OPTION']),
    ...[2, null, 'x'].map((options) => ['k', options, 'INVALID_OPTION']),
    ['k', { cost: 1, costs: 2 }, 'UNKNOWN_FIELD'],
  ])('key %o with %o: %s', async (key, options, code) => {
    const { limiter } = clocked(good)
    await expect((async () => limiter[method](key, options))()).rejects.toMatchObject({ code })
    expect(await limiter.stats()).toMatchObject({ allowed: 0, refused: 0, keys: 0 })
  })
})

test.each([
  ['INVALID_DURATION', (limiter) => limiter.wait('k', { timeout: -1 })],
  ['INVALID_OPTION', (limiter) => limiter.wait('k', { signal: new AbortController() })],
  ['INVALID_DURATION', (limiter) => limiter.ban('k')],
  ['INVALID_KEY', (limiter) => limiter.ban('', '1m')],
  ['INVALID_KEY', (limiter) => limiter.reset(7)],
  ['NOT_A_LEASE', (limiter) => limiter.acquire('k')],
  ['INVALID_DECISION', (limiter) => limiter.refund()],
  ['INVALID_DECISION', async (limiter) => limiter.refund({ ...(await limiter.limit('other')) })],
  ['INVALID_DECISION', async (limiter) => limiter.refund(await createLimiter(good).limit('k'))],
])('a wrong call rejects with %s (%#)', async (code, call) => {
  const { limiter } = clocked(good)
  await expect(call(limiter)).rejects.toMatchObject({ code })
  expect((await limiter.peek('k')).remaining).toBe(5)
})

test('a clock must give a number, and may give a fraction', () => {
  for (const time of [Number.NaN, new Date(), undefined]) {
    expect(thrownBy(() => createLimiter({ ...good, clock: () => time }).limitSync('k'))).toContain('clock()')
  }
  const limiter = createLimiter({ ...good, algorithm: 'fixed-window', clock: () => 0.75 })
  expect(limiter.limitSync('k').resetMs).toBe(60_000)
})

test('limitSync needs the memory store', async () => {
  const limiter = createLimiter({ ...good, name: 'api', store: sharedStore })
  expect(thrownBy(() => limiter.limitSync('k'))).toContain('SYNC_NEEDS_MEMORY')
  expect((await limiter.limit('k')).remaining).toBe(4)
})

describe('durations', () => {
  const read = (value: unknown) => readDuration(value, ['window'])
  const units = {
    ms: 1,
    s: 1000,
    secs: 1000,
    m: 60_000,
    minute: 60_000,
    h: 3_600_000,
    days: 86_400_000,
    w: 604_800_000,
  }

  test('decimal text is read exactly, or refused when it is no whole number of milliseconds', () => {
    const random = seededRandom(1)
    for (let run = 0; run < 3000; run++) {
      const [unit, unitMs] = random.pick(Object.entries(units))
      const [whole, thousandths] = [random.int(1, 5000), random.pick([0, 100, random.int(0, 999)])]
      const text = `${whole}.${String(thousandths).padStart(3, '0')}${random.pick(['', ' '])}${unit}`
      const exact = (BigInt(whole) * 1000n + BigInt(thousandths)) * BigInt(unitMs)
      if (exact % 1000n === 0n) expect(read(text), text).toBe(Number(exact / 1000n))
      else
        expect(
          thrownBy(() => read(text)),
          text,
        ).toContain('INVALID_DURATION')
    }
  })

  test.each([
    '',
    '60',
    '1M',
    '1 month',
    '-1s',
    '1e3s',
    '1m30s',
    '0s',
    '36526d',
    1.5,
    Number.NaN,
    null,
    ['1s'],
  ])('%o is refused', (value) => expect(thrownBy(() => read(value))).toContain('INVALID_DURATION'))

  test('random text gives whole milliseconds or a short error', () => {
    const random = seededRandom(2)
    const pieces = ['1', '0', '75', '.', ' ', '-', 'e', '\n', '\0', '٣', ...Object.keys(units)]
    const huge = ['9', ' ', '1.'].map((piece) => `${piece.repeat(1_000_000)}s`)
    const short = Array.from({ length: 5000 }, () =>
      Array.from({ length: random.int(1, 4) }, () => random.pick(pieces)).join(''),
    )
    const values: number[] = []
    for (const text of [...huge, ...short]) {
      expect(thrownBy(() => values.push(read(text)))).toMatch(/^(nothing|INVALID_DURATION .{1,250})$/)
    }
    expect(values.length).toBeGreaterThan(50)
    expect(values.filter((ms) => !Number.isInteger(ms) || ms < 1)).toEqual([])
  })
})
