import { readClock } from '../base/clock.ts'
import { HeadgateError } from '../base/errors.ts'
import type { CompiledPolicy, NamedLimit } from '../core/types.ts'
import { limitWithHistory, totalsOf, usageOf } from '../features/quota/usage.ts'
import { keyNamed } from '../features/rate-limit/key-names.ts'
import { isLease } from '../limits/claim-parts.ts'
import { calendarUnitOf } from '../limits/meter.ts'
import { sizeOf } from '../limits/settling/usage.ts'
import { figure, span } from '../page/words.ts'
import { keysInBatches } from './keys.ts'
import { type Selection, selectPeriods, timeZoneOf } from './periods.ts'
import type { PeriodRow, Size, UsageQuery, UsageReport, WindowRow } from './types.ts'
import { localTime } from './words.ts'

/** A report is gathered whole before any of it is shown, so that a failure leaves no part that looks complete. */
export const MAX_ROWS = 500_000

const sizeFrom = (size: number | undefined): Size => (size === Infinity ? 'unlimited' : (size ?? null))

function isDigest({ by }: NamedLimit, key: string): boolean {
  const conceals = by.some(({ kind }) => ['header', 'cookie', 'query', 'function'].includes(kind))
  return /^sha256:[\da-f]{64}$/.test(key) || (conceals && /(?:header|cookie|query|key):[\da-f]{32}/.test(key))
}

export function windowName({ budget }: NamedLimit, index: number): string {
  const meter = budget.meters[index]
  return isLease(meter) ? 'at once' : (calendarUnitOf(budget.windows[index]) ?? span(meter.windowMs))
}

async function windowRows(policy: CompiledPolicy, limit: NamedLimit, key: string): Promise<WindowRow[]> {
  const windows = await usageOf(policy, limit, key, undefined, { assumesNoTier: false })
  return windows.map((each, index) => ({
    limit: limit.name,
    key,
    digest: isDigest(limit, key),
    window: windowName(limit, index),
    used: each.used,
    size: sizeFrom(each.limit),
    remaining: sizeFrom(each.remaining),
    resetMs: each.resetMs,
  }))
}

async function periodRows(
  policy: CompiledPolicy,
  limit: NamedLimit,
  key: string,
  selection: Selection,
  now: number,
): Promise<PeriodRow[]> {
  return (await totalsOf(policy, limit, key)).filter(selection.has).map(({ from, to, used, size }) => ({
    limit: limit.name,
    key,
    digest: isDigest(limit, key),
    from,
    to,
    running: now < to,
    used,
    size: sizeFrom(sizeOf(size)),
  }))
}

/** The rows of every key that has any, heaviest first. */
async function rowsOfAll<Row extends WindowRow | PeriodRow>(
  limit: NamedLimit,
  read: (key: string) => Promise<Row[]>,
  room: number,
  top = Infinity,
): Promise<Row[]> {
  const found: { used: number; rows: Row[] }[] = []
  let count = 0
  for await (const keys of keysInBatches(limit, MAX_ROWS)) {
    for (const rows of await Promise.all(keys.map(read))) {
      if (rows.length > 0) found.push({ used: rows.reduce((sum, { used }) => sum + used, 0), rows })
      count += rows.length
    }
    if (count > room) {
      const fix = 'Ask for one limit, one period or one key.'
      throw new HeadgateError('USAGE_TOO_LARGE', `The report has more than ${figure(MAX_ROWS)} rows. ${fix}`)
    }
  }
  found.sort((a, b) => b.used - a.used || (a.rows[0].key < b.rows[0].key ? -1 : 1))
  return found.slice(0, top).flatMap(({ rows }) => rows)
}

/** The limits that a query reads. */
export function limitsFor(policy: CompiledPolicy, { limit, period }: UsageQuery): NamedLimit[] {
  if (period !== undefined) return [limitWithHistory(policy, limit)]
  return limit === undefined ? [...policy.limits.byName.values()] : [policy.limits.named(limit, ['limit'])]
}

/** What `gate.usage` and `gate.history` give, for one key or all. It rejects rather than leave anything out. */
export async function usageReport(policy: CompiledPolicy, query: UsageQuery): Promise<UsageReport> {
  const { key, period, top } = query
  const limits = limitsFor(policy, query)
  const time = readClock(policy.clock) ?? Date.now()
  const notes = new Set<string>()
  let windows: WindowRow[] = []
  let periods: PeriodRow[] = []
  for (const limit of limits) {
    // A clock of the policy's own cannot be compared with the process's.
    const countedSince = limit.store.shared || policy.clock ? undefined : performance.timeOrigin
    if (countedSince) {
      const started = localTime(countedSince, 'UTC')
      notes.add(`Counts in memory hold nothing from before the server started, at ${started} UTC.`)
    }
    const stored = key === undefined ? undefined : keyNamed(policy, key, limit)
    if (period === undefined) {
      const inUse = async (each: string): Promise<WindowRow[]> => {
        const rows = await windowRows(policy, limit, each)
        return rows.some(({ used }) => used > 0) ? rows : []
      }
      windows = windows.concat(
        await (stored === undefined
          ? rowsOfAll(limit, inUse, MAX_ROWS - windows.length, top)
          : windowRows(policy, limit, stored)),
      )
      if (stored === undefined || !limit.budget.historyMeter) continue
    }
    const selection = selectPeriods(limit, period ?? 'all', time, countedSince)
    for (const note of selection.notes) notes.add(note)
    const read = (each: string): Promise<PeriodRow[]> => periodRows(policy, limit, each, selection, time)
    periods = periods.concat(
      await (stored === undefined ? rowsOfAll(limit, read, MAX_ROWS, top) : read(stored)),
    )
  }
  const running = periods.filter((row) => row.running).length
  if (running > 0 && period !== undefined && period !== 'all' && period !== 'current')
    notes.add(`Not final: ${figure(running)} of the ${figure(periods.length)} listed periods had not ended.`)
  return {
    time,
    timeZones: Object.fromEntries(limits.map((limit) => [limit.name, timeZoneOf(limit)])),
    notes: [...notes],
    ...(period === undefined && { windows }),
    ...((period ?? key) !== undefined && { periods }),
  }
}
