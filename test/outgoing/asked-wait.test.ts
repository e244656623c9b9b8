import { expect, test } from 'vitest'
import { askedWaitMs } from '../../src/outgoing/asked-wait.ts'
import { seededRandom } from '../support/random.ts'

const NOW = Date.UTC(2027, 0, 1, 12, 0, 0, 400)
const waitOf = (headers, status = 429) => askedWaitMs(new Response(null, { status, headers }), NOW)

const openai = (requestsLeft: number, tokensLeft: number) => ({
  'x-ratelimit-remaining-requests': `${requestsLeft}`,
  'x-ratelimit-reset-requests': '1.5s',
  'x-ratelimit-remaining-tokens': `${tokensLeft}`,
  'x-ratelimit-reset-tokens': '1m0s20ms',
})

test.each([
  [{ 'retry-after-ms': '1200.2', 'retry-after': '9' }, 1201],
  [{ 'retry-after-ms': 'soon', 'retry-after': '9', ratelimit: '"a";r=0;t=30' }, 9000],
  [{ 'retry-after': '0' }, 0],
  [{ 'retry-after': '0.25' }, 250],
  [{ 'retry-after': '9'.repeat(400) }, Infinity],
  [{ 'retry-after': 'Fri, 01 Jan 2027 12:00:30 GMT' }, 29_600],
  [{ 'retry-after': 'Friday, 01-Jan-27 12:00:30 GMT' }, 29_600],
  [{ 'retry-after': 'Fri Jan  1 12:00:30 2027' }, 29_600],
  [{ 'retry-after': 'Fri, 01 Jan 2027 12:00:30 GMT', date: 'Fri, 01 Jan 2027 12:00:00 GMT' }, 29_600],
  [{ 'retry-after': 'Fri, 01 Jan 2027 11:00:30 GMT', date: 'Fri, 01 Jan 2027 11:00:00 GMT' }, 30_000],
  [{ 'retry-after': 'Fri, 01 Jan 2027 13:00:30 GMT', date: 'Fri, 01 Jan 2027 13:00:00 GMT' }, 30_000],
  [openai(0, 900), 1500],
  [openai(0, 0), 60_020],
  [openai(40, 900), 60_020],
  [
    {
      'anthropic-ratelimit-requests-remaining': '7',
      'anthropic-ratelimit-requests-reset': '2027-01-01T12:00:50Z',
      'anthropic-ratelimit-input-tokens-remaining': '0',
      'anthropic-ratelimit-input-tokens-reset': '2027-01-01T13:00:05+01:00',
    },
    4600,
  ],
  [{ ratelimit: '"burst";r=0;t=3, "day, t=9";r=800;t=80000' }, 3000],
  [{ ratelimit: 'limit=100, remaining=0, reset=30' }, 30_000],
  [{ 'ratelimit-reset': '12' }, 12_000],
  [{ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': `${(NOW - 400) / 1000 + 5}` }, 4600],
  [{ 'x-rate-limit-reset': `${NOW + 700}` }, 700],
  [{ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset-after': '2.5' }, 2500],
])('%j asks for %d ms', (headers, waitMs) => {
  expect(waitOf(headers)).toBe(waitMs)
})

test.each([
  ...['', '-5', 'NaN', 'Infinity', '1e9', '0x10', '5 seconds', 'soon 1', 'Thu, 01 Jan 1970 00:00:00 GMT'].map(
    (text) => ({ 'retry-after': text }),
  ),
  { 'x-ratelimit-remaining': '4000', 'x-ratelimit-reset': '3600' },
  { ratelimit: 'limit=100, remaining=5, reset=30' },
  { ratelimit: '"a";r=0;t=-1' },
])('%j asks for nothing', (headers) => {
  expect(waitOf(headers)).toBeUndefined()
})

test('a 503 is not blamed on tokens that are left', () => {
  expect([waitOf(openai(40, 900), 503), waitOf(openai(0, 900), 503)]).toEqual([undefined, 1500])
})

test('any text gives a whole number of 0 or more, or nothing', () => {
  const { next } = seededRandom(3)
  const pieces = [...'0179.-:;=," \\smhtreZ', 'ms', 'reset=', ';t=', '12:00:00', '2027-01-02T', 'GMT']
  const text = () => Array.from({ length: 1 + next() * 6 }, () => pieces[Math.floor(next() * pieces.length)])
  const names = ['retry-after', 'retry-after-ms', 'ratelimit', 'x-ratelimit-reset']
  const waits = Array.from({ length: 2000 }, (_, at) =>
    waitOf({ [names[at % 4]]: text().join(''), date: text().join('') }),
  ).filter((ms) => ms !== undefined)
  expect(waits.length).toBeGreaterThan(20)
  expect(waits.filter((ms) => !(Number.isInteger(ms) && ms >= 0))).toEqual([])
})
