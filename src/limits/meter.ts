import { DAY_MS, type Duration, FOREVER, readDuration } from '../base/duration.ts'
import { FieldError, type FieldPath } from '../base/errors.ts'
import { readChoice, readWhole } from '../base/fields.ts'
import type { Algorithm, AlgorithmName, History, Meter } from './algorithms/algorithm.ts'
import { leakyBucket, tokenBucket } from './algorithms/buckets.ts'
import { concurrency } from './algorithms/concurrency.ts'
import { fixedWindow } from './algorithms/fixed-window.ts'
import { EXACT_LOG_ENTRIES, slidingLog } from './algorithms/sliding-log.ts'
import { slidingWindow } from './algorithms/sliding-window.ts'
import { CALENDAR_MS, type CalendarUnit, readAnchor, readCalendar } from './calendar.ts'

/** One limit: so many units in so much time. */
export interface WindowOptions {
  /** Whole units for each window. 0 refuses everything, and `Infinity` counts but never refuses. */
  limit?: number
  /** A duration, or `'day'`, `'week'` or `'month'` for a calendar quota. */
  window?: Duration
  /** Default `'sliding-log'`, and `'fixed-window'` for a calendar quota. */
  algorithm?: AlgorithmName
  /** Token bucket: how many tokens it holds. Default `limit`. */
  burst?: number
  /** Leaky bucket: how many requests may wait. Default `limit`. */
  queue?: number
  /** Sliding log: what entry times round up to. Default 1 ms, or window/128 above a limit of 128. */
  resolution?: Duration
  /** Calendar quotas: an IANA time zone. Default `'UTC'`. */
  timeZone?: string
  /** A monthly quota: the day on which the month starts, from 1 to 31. A shorter month uses its last day. */
  anchor?: number
}

export const WINDOW_FIELDS = [
  'limit',
  'window',
  'algorithm',
  'burst',
  'queue',
  'resolution',
  'timeZone',
  'anchor',
] as const

/** What one request sets in place of a window's configured options. */
export type Sizing = Pick<WindowOptions, 'limit' | 'burst' | 'anchor'>

export type MeterMaker = (sizing?: Sizing, scale?: number) => Meter

export const ALGORITHMS: readonly Algorithm[] = [
  slidingLog,
  slidingWindow,
  fixedWindow,
  tokenBucket,
  leakyBucket,
  concurrency,
]
export const ALGORITHM_NAMES: readonly AlgorithmName[] = ALGORITHMS.map(({ name }) => name)
/** A changed anchor shows only beside the period before it. */
const ANCHOR_MEMORY_MS = 32 * DAY_MS

/** A file has no `Infinity`, and writes `unlimited`. */
export function readSize(value: unknown, path: FieldPath): number {
  return value === Infinity || value === 'unlimited' ? Infinity : readWhole(value, path)
}

export function calendarUnitOf({ window }: WindowOptions): CalendarUnit | undefined {
  return typeof window === 'string' && Object.hasOwn(CALENDAR_MS, window)
    ? (window as CalendarUnit)
    : undefined
}

/** `spaces` holds those of the budget's other limits, so that two alike still count apart. */
export function readWindow(
  options: WindowOptions,
  path: FieldPath,
  name: string,
  spaces: Set<string>,
  historyMs = 0,
): MeterMaker {
  const { window, burst, queue, resolution, timeZone = 'UTC' } = options
  const at = (field: string): FieldPath => [...path, field]
  const calendar = calendarUnitOf(options)
  const chosen = options.algorithm ?? (calendar ? 'fixed-window' : 'sliding-log')
  const algorithm = ALGORITHMS[ALGORITHM_NAMES.indexOf(readChoice(chosen, at('algorithm'), ALGORITHM_NAMES))]
  const configured = readSize(options.limit, at('limit'))
  const windowMs = calendar ? CALENDAR_MS[calendar] : readDuration(window, at('window'))

  const need = (field: keyof WindowOptions, met: unknown, what: string): void => {
    if (options[field] !== undefined && !met)
      throw new FieldError('INVALID_OPTION', at(field), `needs ${what}.`)
  }
  need('window', !calendar || algorithm === fixedWindow, 'algorithm fixed-window, or a duration such as "1d"')
  need('timeZone', calendar, 'a window of day, week or month')
  need('anchor', calendar === 'month', 'a window of month')
  need('burst', algorithm === tokenBucket, 'algorithm token-bucket')
  need('queue', algorithm === leakyBucket, 'algorithm leaky-bucket')
  need('resolution', algorithm === slidingLog, 'algorithm sliding-log')
  if (burst !== undefined) readWhole(burst, at('burst'), 1)
  if (queue !== undefined) readWhole(queue, at('queue'))
  const resolutionMs = resolution === undefined ? 0 : readDuration(resolution, at('resolution'))
  const calendarFor = calendar && readCalendar(calendar, timeZone, at('timeZone'))
  if (options.anchor !== undefined) readAnchor(options.anchor, at('anchor'))

  // The initials keep stored keys short.
  let kind =
    algorithm.name.replace(/\B\w+-?/g, '') +
    (calendar ? `${calendar}@${String(timeZone).replaceAll(':', '')}` : windowMs)
  while (spaces.has(kind)) kind += '+'
  spaces.add(kind)
  const space = `${kind}:${name}`

  const histories: (History | undefined)[] = []
  function historyFor(anchor: number | undefined): History | undefined {
    const keepMs = Math.max(historyMs, anchor === undefined ? 0 : ANCHOR_MEMORY_MS)
    if (!calendarFor || keepMs === 0) return undefined
    histories[anchor ?? 0] ??= { space: `h${space}`, keepMs, periodAt: calendarFor(anchor).periodAt }
    return histories[anchor ?? 0]
  }

  return (sizing = {}, scale = 1) => {
    const size = sizing.limit ?? configured
    const anchor = calendar === 'month' ? (sizing.anchor ?? options.anchor) : undefined
    const unlimited = size === Infinity || scale === Infinity
    // The nudge keeps 100 × 1.15, which is 114.99999999999999, at 115.
    const scaled = (units: number): number =>
      unlimited ? FOREVER : Math.min(Math.floor(units * scale + 1e-9), FOREVER)
    const limit = scaled(size)
    const capacity =
      algorithm === leakyBucket && !unlimited
        ? scaled(queue ?? size) + 1
        : scaled(sizing.burst ?? burst ?? size)
    return {
      space,
      algorithm,
      limit,
      windowMs,
      maxCost: limit === 0 ? -1 : capacity,
      resolutionMs:
        resolutionMs || (limit > EXACT_LOG_ENTRIES ? Math.max(1, windowMs / EXACT_LOG_ENTRIES) : 1),
      periodEnd: calendarFor?.(anchor).periodEnd,
      history: historyFor(anchor),
      unlimited,
    }
  }
}
