// Dates as spreadsheets, languages and people spell them, rewritten as ISO 8601.

/** How to read a date that is all figures. `serial` is a spreadsheet's count of days. */
export type DateOrder = 'dmy' | 'mdy' | 'ymd' | 'serial'

export const DATE_ORDERS: readonly DateOrder[] = ['dmy', 'mdy', 'ymd', 'serial']
export const MONTHS: readonly string[] = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')

const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?'
const MONTH = String.raw`((?:${MONTHS.join('|')})[a-z]{0,6})\.?`
const DAY = String.raw`(\d\d?)(?:st|nd|rd|th|\.)?`
const FIGURES = String.raw`(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})`
const DAY_FIRST = String.raw`${DAY}[-/ ]${MONTH}[-/ ,]{1,2}(\d{4}|\d\d)`
const MONTH_FIRST = String.raw`${MONTH}[-/ ]{1,2}${DAY}[-/ ,]{1,2}(\d{4})`
const DATE = `${WEEKDAY}(?:${FIGURES}|${DAY_FIRST}|${MONTH_FIRST})`
const CLOCK = String.raw`(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?:\s?([ap])\.?m\.?)?`
const OFFSET = String.raw`(?: ?(?:UTC|GMT)?([+-]\d\d:?\d\d)(?: [a-z]{3,4}$| \([^)]{1,60}\))?|([+-]\d\d)| ?(?:Z|UTC|GMT))?`
const DATE_AND_CLOCK = `${DATE}(?:[T:_]|,? {1,2}(?:[-@] |at )?)${CLOCK}${OFFSET}`
/** C's `ctime`, which puts the year last. */
const CTIME = String.raw`${WEEKDAY}${MONTH} {1,2}(\d\d?) ([\d:.]{8,18})(?: (UTC|GMT|[+-]\d{4}))? (\d{4})`

const whole = (source: string): RegExp => new RegExp(`^(?:${source})$`, 'i')
const SPELLED = whole(DATE_AND_CLOCK)
const YEAR_LAST = whole(CTIME)
const COMPACT = /^(\d{4})(\d\d)(\d\d)[T _-]?(\d\d)(\d\d)(\d\d(?:\.\d{1,9})?(?:Z|[+-]\d{4})?)$/

export const DATE_ALONE: RegExp = whole(DATE)
export const CLOCK_ALONE: RegExp = whole(CLOCK + OFFSET)
/** Finds where a date and time ends, from `lastIndex`. */
export const TIME_SHAPE: RegExp = new RegExp(String.raw`(?:${DATE_AND_CLOCK}|${CTIME})(?!\w)`, 'iy')

/** 1 January 1970, in the days that spreadsheets count. */
const SERIAL_EPOCH = 25_569
const SECONDS_A_DAY = 86_400

type Day = [year: string, month: string | number, day: string]

const padded = (figure: string | number): string => String(figure).padStart(2, '0')
const monthNumber = (name: string): number => MONTHS.indexOf(name.slice(0, 3).toLowerCase()) + 1

function inOrder(first: string, second: string, third: string, order?: DateOrder): Day | undefined {
  if (first.length === 4 || (order === 'ymd' && first.length === 2)) return [first, second, third]
  if (order === 'dmy') return [third, second, first]
  return order === 'mdy' ? [third, first, second] : undefined
}

function fromSerial(text: string): string | undefined {
  if (!/^\d{5}(?:[.,]\d+)?$/.test(text)) return undefined
  // The fraction is rounded where it is saved, so it is good to the second and no further.
  const seconds = Math.round((Number(text.replace(',', '.')) - SERIAL_EPOCH) * SECONDS_A_DAY)
  return new Date(seconds * 1000).toISOString()
}

/** The result may still name a day that does not exist. */
export function toIsoTime(text: string, order?: DateOrder): string | undefined {
  if (order === 'serial') return fromSerial(text)
  const match = SPELLED.exec(text)
  if (!match) {
    if (COMPACT.test(text)) return text.replace(COMPACT, '$1-$2-$3T$4:$5:$6')
    const [, month, day, clock, zone = '', year] = YEAR_LAST.exec(text) ?? []
    return year && `${year}-${padded(monthNumber(month))}-${padded(day)}T${clock}${zone}`
  }
  let date: Day | undefined
  if (match[1]) date = inOrder(match[1], match[2], match[3], order)
  else if (match[4]) date = [match[6], monthNumber(match[5]), match[4]]
  else date = [match[9], monthNumber(match[7]), match[8]]
  if (!date) return undefined
  const [hour, minute, second = '00', fraction = '0', half, offset, shortOffset] = match.slice(10)
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : hour
  const year = date[0].length === 2 ? `20${date[0]}` : date[0]
  const clock = `${padded(hours)}:${minute}:${second}.${fraction}`
  return `${year}-${padded(date[1])}-${padded(date[2])}T${clock}${offset ?? shortOffset ?? ''}`
}
