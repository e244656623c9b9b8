// How usage is written in the terminal and on the dashboard alike.

import { figure } from '../page/words.ts'
import type { Size } from './types.ts'

const formats = new Map<string, Intl.DateTimeFormat>()

/** `2027-01-15 00:00` in a time zone. */
export function localTime(time: number, timeZone: string): string {
  let format = formats.get(timeZone)
  if (!format) {
    const date = { year: 'numeric', month: '2-digit', day: '2-digit' } as const
    const clock = { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' } as const
    format = new Intl.DateTimeFormat('en-US', { ...date, ...clock, timeZone })
    formats.set(timeZone, format)
  }
  const [month, day, year, hour, minute] = format.format(time).match(/\d+/g) as string[]
  return `${year}-${month}-${day} ${hour}:${minute}`
}

/** `2027-01-15T00:00:00+01:00`, which is exact to the second and shows the customer's billing day. */
export function isoTime(time: number, timeZone: string): string {
  const minute = time - (time % 60_000)
  const local = localTime(minute, timeZone).replace(' ', 'T')
  const offsetMs = Date.parse(`${local}:00Z`) - minute
  const offset = new Date(Math.abs(offsetMs)).toISOString().slice(11, 16)
  const seconds = new Date(time).toISOString().slice(-8, -5)
  return local + seconds + (offsetMs === 0 ? 'Z' : `${offsetMs < 0 ? '-' : '+'}${offset}`)
}

/** Formatting in a zone is slow, and the rows of a report share a few times. */
export function remembering(write: (time: number, zone: string) => string): typeof write {
  const known = new Map<string, string>()
  return (time, zone) => {
    const text = known.get(`${time} ${zone}`) ?? write(time, zone)
    known.set(`${time} ${zone}`, text)
    return text
  }
}

export const sizeInWords = (size: Size): string =>
  typeof size === 'number' ? figure(size) : (size ?? 'unknown')
