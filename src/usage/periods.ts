// Which of a key's kept periods a query asks for.

import { DAY_MS } from '../base/duration.ts'
import { FieldError, HeadgateError, wrongValue } from '../base/errors.ts'
import type { NamedLimit } from '../core/types.ts'
import type { History } from '../limits/algorithms/algorithm.ts'
import { type CalendarUnit, type Period, readCalendar } from '../limits/calendar.ts'
import { calendarUnitOf } from '../limits/meter.ts'
import type { Total } from '../limits/store.ts'
import { span } from '../page/words.ts'
import { localTime } from './words.ts'

export interface Selection {
  has(total: Total): boolean
  readonly notes: readonly string[]
}

interface Quota extends History {
  readonly unit: CalendarUnit
  readonly timeZone: string
  /** Whether keys differ in the day on which their month starts. */
  readonly hasOwnDays: boolean
}

const PERIOD = /^([2-9]\d{3})-(0[1-9]|1[0-2])(?:-(\d\d))?$/
const EXPECTED = 'a month such as 2027-01, a day such as 2027-01-15, current or all'

function quotaOf({ name, budget, sizes }: NamedLimit): Quota {
  const meter = budget.historyMeter
  if (!meter)
    throw new HeadgateError('NO_HISTORY', `Limit "${name}" keeps no history. Give it history: 400d.`)
  const index = budget.meters.indexOf(meter)
  return {
    ...(meter.history as History),
    unit: calendarUnitOf(budget.windows[index]) as CalendarUnit,
    timeZone: budget.windows[index].timeZone ?? 'UTC',
    hasOwnDays: sizes.some((size) => size.name === 'anchor' && (size.window ?? index) === index),
  }
}

/** That of the window whose history is kept, or else of any calendar quota. */
export function timeZoneOf(limit: NamedLimit): string {
  if (limit.budget.historyMeter) return quotaOf(limit).timeZone
  return limit.budget.windows.find(({ timeZone }) => timeZone)?.timeZone ?? 'UTC'
}

/** The month or the day that `text` names. */
function boundsOf(text: string, timeZone: string): Period {
  const [, year, month, day] = PERIOD.exec(text) ?? wrongValue(['period'], text, EXPECTED)
  const noon = Date.UTC(Number(year), Number(month) - 1, Number(day ?? 15), 12)
  // No zone is further than this from UTC. A day such as 30 February matches none of them.
  const within = [noon, noon - DAY_MS / 2, noon + DAY_MS / 2].find((time) =>
    localTime(time, timeZone).startsWith(text),
  )
  if (within === undefined) wrongValue(['period'], text, 'a day that exists')
  return readCalendar(day ? 'day' : 'month', timeZone, [])().periodAt(within)
}

/** The names of the periods that are still kept, newest first. */
export function keptPeriods(limit: NamedLimit, now: number, most: number): string[] {
  const { periodAt, keepMs, unit, timeZone } = quotaOf(limit)
  const names: string[] = []
  for (
    let each = periodAt(now);
    each.to + keepMs > now && names.length < most;
    each = periodAt(each.from - 1)
  )
    names.push(localTime(each.from, timeZone).slice(0, unit === 'month' ? 7 : 10))
  return names
}

/**
 * Throws where the answer would be wrong for want of records. `countedSince` is when a store that forgets on a
 * restart began to count.
 */
export function selectPeriods(limit: NamedLimit, text: string, now: number, countedSince = 0): Selection {
  const { periodAt, keepMs, unit, timeZone, hasOwnDays } = quotaOf(limit)
  if (text === 'all') return { has: () => true, notes: [] }
  if (text === 'current') return { has: ({ from, to }) => from <= now && now < to, notes: [] }
  const { from, to } = boundsOf(text, timeZone)
  const dayOf = (time: number): string => localTime(time, timeZone).slice(0, 10)
  const refuse = (problem: string): never => {
    throw new FieldError('INVALID_OPTION', ['period'], problem)
  }
  const named = `limit "${limit.name}"`
  if (unit === 'month' && text.length > 7)
    refuse(`must be a month, such as ${text.slice(0, 7)}, since ${named} is monthly.`)
  const holding = periodAt(from)
  const first = holding.from === from ? holding : periodAt(holding.to)
  if (first.from >= to)
    refuse(`must be a Monday, such as ${dayOf(holding.from)}, or a month, since ${named} is weekly.`)
  if (first.from > now) refuse(`${text} has not begun: under ${named} it starts on ${dayOf(first.from)}.`)
  if (first.to + keepMs <= now) {
    const oldest = keptPeriods(limit, now, Infinity).at(-1)
    throw new HeadgateError(
      'PERIOD_NOT_KEPT',
      `${text} is no longer kept in full: ${named} keeps a period for ${span(keepMs)} after it ends. The oldest is ${oldest}.`,
    )
  }
  if (first.to <= countedSince) {
    throw new HeadgateError(
      'PERIOD_NOT_KEPT',
      `${text} is not kept in full: ${named} counts in memory, and the server started on ${dayOf(countedSince)}.`,
    )
  }
  const mayGrow = now < to && (hasOwnDays || periodAt(now).to < to)
  return {
    has: (total) => total.from >= from && total.from < to,
    notes: mayGrow ? [`${text} has not ended, so periods that start later in it are not listed yet.`] : [],
  }
}
