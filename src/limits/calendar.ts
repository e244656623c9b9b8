import { DAY_MS } from '../base/duration.ts'
import { type FieldPath, wrongValue } from '../base/errors.ts'

export type CalendarUnit = 'day' | 'week' | 'month'

/** The usual length of each unit, for headers. Real periods vary with the month and daylight saving. */
export const CALENDAR_MS: Record<CalendarUnit, number> = { day: DAY_MS, week: 7 * DAY_MS, month: 30 * DAY_MS }

const LONGEST_PERIOD_MS = 33 * DAY_MS

/** The first millisecond of a period, of the one after it, and of the one after that. */
export interface Period {
  readonly from: number
  readonly to: number
  readonly next: number
}

export interface Calendar {
  /** The end of the period that holds a time. */
  readonly periodEnd: (time: number) => number
  readonly periodAt: (time: number) => Period
}

export function readAnchor(value: unknown, path: FieldPath): number {
  const isDay = Number.isInteger(value) && (value as number) >= 1 && (value as number) <= 31
  return isDay ? (value as number) : wrongValue(path, value, 'a day of the month, from 1 to 31')
}

function calendarOf(periodOf: (time: number) => number): Calendar {
  /** A search needs no knowledge of offsets, so it also holds where a clock change skips midnight. */
  function startOf(period: number, before: number): number {
    let within = before + LONGEST_PERIOD_MS
    while (within - before > 1) {
      const middle = Math.floor((before + within) / 2)
      if (periodOf(middle) >= period) within = middle
      else before = middle
    }
    return within
  }

  let knownFrom = 0
  let end = 0
  let known: Period = { from: 0, to: 0, next: 0 }
  return {
    periodEnd(time) {
      if (time >= knownFrom && time < end) return end
      knownFrom = time
      end = startOf(periodOf(time) + 1, time)
      return end
    },
    periodAt(time) {
      if (time >= known.from && time < known.to) return known
      const period = periodOf(time)
      const to = startOf(period + 1, time)
      known = { from: startOf(period, time - LONGEST_PERIOD_MS), to, next: startOf(periodOf(to) + 1, to) }
      return known
    },
  }
}

/** Returns the calendar for each day on which a month may start. Weeks start on Monday. */
export function readCalendar(
  unit: CalendarUnit,
  timeZone: string,
  path: FieldPath,
): (anchor?: number) => Calendar {
  let format: Intl.DateTimeFormat
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone })
  } catch {
    wrongValue(path, timeZone, 'an IANA time zone such as "Europe/Paris"')
  }

  function periodOf(time: number, anchor: number): number {
    const [month, day, year] = format.format(time).split('/').map(Number)
    if (unit === 'month') {
      const lastDay = new Date(Date.UTC(year, month, 0)).getUTCDate()
      return year * 12 + month - (day < Math.min(anchor, lastDay) ? 1 : 0)
    }
    const days = Date.UTC(year, month - 1, day) / DAY_MS
    return unit === 'day' ? days : Math.floor((days + 3) / 7)
  }

  const calendars: Calendar[] = []
  return (anchor = 1) => (calendars[anchor] ??= calendarOf((time) => periodOf(time, anchor)))
}
