import { DAY_MS } from '../../base/duration.ts'
import { type FieldPath, wrongValue } from '../../base/errors.ts'

/** Every time zone's midnight falls on a quarter of an hour, so counts kept by quarters add up to any zone's days. */
export const SLOT_MS = 900_000
export const SLOTS_A_DAY: number = DAY_MS / SLOT_MS

export function slotOf(time: number): number {
  return Math.floor(time / SLOT_MS)
}

/** A day as YYYY-MM-DD. */
export function dateOf(day: number): string {
  return new Date(day * DAY_MS).toISOString().slice(0, 10)
}

/** The days of one time zone, numbered from 1970-01-01. */
export class Days {
  readonly timeZone: string
  readonly #format: Intl.DateTimeFormat
  readonly #known = new Map<number, number>()

  constructor(timeZone: string, path: FieldPath) {
    this.timeZone = timeZone
    try {
      this.#format = new Intl.DateTimeFormat('en-US', { timeZone })
    } catch {
      wrongValue(path, timeZone, 'an IANA time zone such as "Europe/Paris"')
    }
  }

  dayOf(time: number): number {
    const slot = slotOf(time)
    const known = this.#known.get(slot)
    if (known !== undefined) return known
    if (this.#known.size >= 1000) this.#known.clear()
    const [month, date, year] = this.#format
      .format(slot * SLOT_MS)
      .split('/')
      .map(Number)
    const day = Date.UTC(year, month - 1, date) / DAY_MS
    this.#known.set(slot, day)
    return day
  }

  /** The first slot of each of `count` days, and then the slot after the last. */
  boundsOf(firstDay: number, count: number): number[] {
    const bounds = [this.startOf(firstDay)]
    for (let day = firstDay + 1; day <= firstDay + count; day++) {
      const usual = bounds[bounds.length - 1] + SLOTS_A_DAY
      const isUsual = this.dayOf(usual * SLOT_MS) === day && this.dayOf((usual - 1) * SLOT_MS) < day
      bounds.push(isUsual ? usual : this.startOf(day))
    }
    return bounds
  }

  /** The first slot of a day. A search needs no offsets, so it holds where a clock change skips midnight. */
  startOf(day: number): number {
    let before = day * SLOTS_A_DAY - 64
    let start = before + 128
    while (start - before > 1) {
      const middle = (before + start) / 2
      if (this.dayOf(middle * SLOT_MS) < day) before = middle
      else start = middle
    }
    return start
  }
}
