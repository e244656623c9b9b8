// The phrases that plans, outcomes and the audit log are made of.

import { FOREVER } from '../base/duration.ts'
import { roughly, span } from '../page/words.ts'
import type { Size } from '../usage/types.ts'
import { localTime } from '../usage/words.ts'
import type { BanRow } from './types.ts'

export const isEndless = (ms: number): boolean => ms >= FOREVER

export const sizeFrom = (size: number | undefined): Size => (size === Infinity ? 'unlimited' : (size ?? null))

/** An end as JSON can carry it. */
export function endIn(remainingMs: number, now: number): Pick<BanRow, 'remainingMs' | 'endsAt'> {
  return isEndless(remainingMs)
    ? { remainingMs: null, endsAt: null }
    : { remainingMs, endsAt: now + remainingMs }
}

export const utc = (time: number): string => `${localTime(time, 'UTC')} UTC`

/** `for 1 hour, until 2027-01-15 10:00 UTC` */
export function lasting(ms: number, now: number, endless: string): string {
  return isEndless(ms) ? endless : `for ${span(ms)}, until ${utc(now + ms)}`
}

export const routesOf = (limit: string | null | undefined): string =>
  limit ? `the routes of limit "${limit}"` : 'every route'

export const keyInWords = (key: string): string => (key === '*' ? 'every key' : key)

/** `the ban on 203.0.113.7 from every route, which has 5 minutes left` */
export function banInWords({ key, limit, scope, remainingMs }: BanRow): string {
  const routes = scope ? `every route, started by limit "${limit}"` : routesOf(limit)
  return remainingMs === null
    ? `the permanent ban on ${key} from ${routes}`
    : `the ban on ${key} from ${routes}, which has ${roughly(remainingMs)} left`
}

export const listed = (items: readonly string[]): string => new Intl.ListFormat('en-GB').format(items)

export const messageOf = (error: unknown): string => (error as Error | null)?.message ?? String(error)

export const NOT_AUDITED = 'The change was made, but it could not be written to the audit log.'
