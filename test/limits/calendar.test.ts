import { expect, test } from 'vitest'
import { clocked } from './setup.ts'

test.each([
  ['a short month', 'month', undefined, '2027-02-01T00:00Z', '2027-03-01T00:00Z'],
  ['a leap month', 'month', undefined, '2028-02-01T00:00Z', '2028-03-01T00:00Z'],
  ['a month ahead of UTC', 'month', 'Pacific/Kiritimati', '2026-12-01T00:00+14:00', '2027-01-01T00:00+14:00'],
  [
    'a month of 31 days and an hour',
    'month',
    'Europe/Paris',
    '2027-10-01T00:00+02:00',
    '2027-11-01T00:00+01:00',
  ],
  ['a week, from Monday', 'week', undefined, '2026-12-28T00:00Z', '2027-01-04T00:00Z'],
  ['a week behind UTC', 'week', 'America/Los_Angeles', '2027-03-08T00:00-08:00', '2027-03-15T00:00-07:00'],
  ['a day of 23 hours', 'day', 'America/New_York', '2027-03-14T00:00-05:00', '2027-03-15T00:00-04:00'],
  ['a day of 25 hours', 'day', 'America/New_York', '2027-11-07T00:00-04:00', '2027-11-08T00:00-05:00'],
  ['a day at an odd offset', 'day', 'Asia/Kathmandu', '2027-05-05T00:00+05:45', '2027-05-06T00:00+05:45'],
  ['a day with no midnight', 'day', 'America/Sao_Paulo', '2018-11-04T01:00-02:00', '2018-11-05T00:00-02:00'],
  ['a day with two midnights', 'day', 'America/Havana', '2023-11-05T00:00-04:00', '2023-11-06T00:00-05:00'],
  ['a day before a skipped one', 'day', 'Pacific/Apia', '2011-12-29T00:00-10:00', '2011-12-31T00:00+14:00'],
])('%s', (_name, window, timeZone, from, to) => {
  const { limiter, clock } = clocked({ limit: 1, window, timeZone })
  const [start, end] = [Date.parse(from), Date.parse(to)]
  const at = (time: number, key = 'k') => {
    clock.now = time
    return limiter.limitSync(key)
  }
  expect(at(start - 1)).toMatchObject({ allowed: true, resetMs: 1 })
  expect(at(start)).toMatchObject({ allowed: true, resetMs: end - start })
  expect(at(end - 60_000)).toMatchObject({ allowed: false, retryAfterMs: 60_000 })
  expect(at(end).allowed).toBe(true)
  expect(at(end - 1).allowed, 'a clock that steps back').toBe(false)
  expect(at(end - 1, 'other').resetMs).toBe(1)
})
