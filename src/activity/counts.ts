// A stretch of time's counts as one flat table, which is quick to add up, short to store and simple to check.

import { type LimitCounts, type MetricsSnapshot, USAGE_BUCKETS } from './snapshot.ts'

/** By names such as `requests`, `refused banned`, `limit usage/2 api` and `server ID`. */
export type Counts = Map<string, number>

export const LIMIT = 'limit '
export const BOT = 'bot '
export const SERVER = 'server '

const LIMIT_NUMBERS = [
  'allowed',
  'refused',
  'wouldRefuse',
  'bans',
  'usageSum',
  'settledUnits',
  'unsettledUnits',
  'challenged',
  'passes',
  'delayed',
  'wouldDelay',
  'delayMs',
] as const
const LIMIT_TABLES = ['usage', 'unsettled', 'thresholds'] as const

export function addCount(counts: Counts, name: string, count: number): void {
  counts.set(name, (counts.get(name) ?? 0) + count)
}

export function sumOf(steps: readonly Counts[]): Counts {
  const sum: Counts = new Map()
  for (const step of steps) for (const [name, count] of step) addCount(sum, name, count)
  return sum
}

export function countsOf(totals: MetricsSnapshot): Counts {
  const counts: Counts = new Map([
    ['requests', totals.requests],
    ['bans', totals.bans],
    ['analytics-failures', totals.analytics?.failures ?? 0],
    ['alerts-failed', totals.alerts?.failed ?? 0],
  ])
  for (const kind of ['refused', 'answered'] as const)
    for (const [reason, count] of Object.entries(totals[kind])) counts.set(`${kind} ${reason}`, count)
  for (const [name, bot] of Object.entries(totals.bots ?? {}))
    for (const [field, count] of Object.entries(bot)) counts.set(`${BOT}${field} ${name}`, count)
  for (const [name, limit] of Object.entries(totals.limits)) {
    for (const field of LIMIT_NUMBERS) counts.set(`${LIMIT}${field} ${name}`, limit[field] ?? 0)
    for (const field of LIMIT_TABLES) {
      for (const [part, count] of Object.entries(limit[field] ?? {}))
        counts.set(`${LIMIT}${field}/${part} ${name}`, count)
    }
  }
  return counts
}

export function increaseOf(now: Counts, before: Counts | undefined): Counts {
  const increase: Counts = new Map()
  for (const [name, count] of now) {
    const more = count - (before?.get(name) ?? 0)
    if (more > 0) increase.set(name, more)
  }
  return increase
}

/** The counts of one kind, by reason. */
export function reasonsOf(counts: Counts, kind: 'refused' | 'answered'): Record<string, number> {
  const own = [...counts].filter(([name]) => name.startsWith(`${kind} `))
  return Object.fromEntries(own.map(([name, count]) => [name.slice(kind.length + 1), count]))
}

/** Adds the counts to those of the limits that `limits` has. */
export function addToLimits(counts: Counts, limits: ReadonlyMap<string, LimitCounts>): void {
  for (const [text, count] of counts) {
    const [, field, part, name] = /^limit (\w+)(?:\/(\S+))? (.+)$/s.exec(text) ?? []
    const limit = limits.get(name)
    if (!limit) continue
    const number = LIMIT_NUMBERS.find((each) => each === field)
    if (number) limit[number] = (limit[number] ?? 0) + count
    else if (field === 'usage' && Object.hasOwn(USAGE_BUCKETS, Number(part)))
      limit.usage[Number(part)] += count
    else if (field === 'unsettled' || field === 'thresholds')
      limit[field] = { ...limit[field], [part]: count }
  }
}
