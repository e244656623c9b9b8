import { readDuration } from '../base/duration.ts'
import { FieldError, type FieldPath, wrongValue } from '../base/errors.ts'

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d{1,3})?)? ?(Z|UTC|[+-]\d\d:?\d\d)?)?$/i
const EXAMPLE = '2027-01-31T23:59:00Z'

/** Reads an ISO time with its offset, or a date, which is its midnight in UTC. */
export function readTime(value: unknown, path: FieldPath): number {
  // A file that declares YAML 1.1 has its times parsed already.
  const text = value instanceof Date ? value.toISOString() : value
  const [, date, clock, seconds = '', zone] =
    (typeof text === 'string' && TIME.exec(text.trim())) ||
    wrongValue(path, value, `a time such as ${EXAMPLE}`)
  if (clock && !zone)
    throw new FieldError(
      'INVALID_OPTION',
      path,
      'needs a time zone. End it in Z for UTC, or an offset such as +01:00.',
    )
  const offset = /\d/.test(zone ?? '') ? `${zone.slice(0, 3)}:${zone.slice(-2)}` : 'Z'
  const time = Date.parse(`${date}T${clock ?? '00:00'}${seconds}${offset}`)
  // Date.parse takes 30 February for a day in March.
  if (time >= 0 && new Date(date).toISOString().startsWith(date)) return time
  return wrongValue(path, value, 'a time that exists, in 1970 or later')
}

/** Reads a step of the clock, as milliseconds. `now` is missing where the case has no start of its own. */
export function readAdvance(value: unknown, path: FieldPath, now: number | undefined): number {
  if (!(value instanceof Date) && !/^\s*\d{4}-/.test(String(value))) {
    // A bare number would be milliseconds, which is seldom what was meant.
    if (/^\s*[\d.]+ ?(?!mo)[a-z]+\s*$/.test(String(value))) return readDuration(value, path, 0)
    wrongValue(
      path,
      value,
      `a duration such as 90s, 15m or 30d, or a time such as ${EXAMPLE}`,
      'INVALID_DURATION',
    )
  }
  const time = readTime(value, path)
  if (now === undefined)
    throw new FieldError('INVALID_TESTS', path, 'is a time, so the case or the table needs a start.')
  if (time >= now) return time - now
  const problem = `would set the clock back, as it already stands at ${new Date(now).toISOString()}.`
  throw new FieldError('INVALID_TESTS', path, problem)
}
