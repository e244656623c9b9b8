import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import type { NamedLimit } from '../../core/types.ts'
import { type Calendar, readCalendar } from '../../limits/calendar.ts'
import { calendarUnitOf } from '../../limits/meter.ts'
import { ByClient } from './by-client.ts'
import { byName, top } from './ranking.ts'

/** What one key used in one period. Times are in UTC. */
export interface UsageRow {
  /** As `headgate usage` lists it, so an API key is its digest. */
  key: string
  /** The user behind the key, where there was only one. */
  user: string | null
  tier: string | null
  from: string
  to: string
  requests: number
  /** Units. */
  used: number
  size: number | 'unlimited'
  refused: number
  /** The units that the refused requests asked for. */
  unitsRefused: number
  /** When the allowance was spent, or first refused a request. */
  ranOutAt: string | null
}

export interface LimitUsage {
  limit: string
  /** Null for a limit that has no calendar window. Its one period is then the whole log. */
  window: 'day' | 'week' | 'month' | null
  timeZone: string
  isShadow: boolean
  keys: number
  /** The keys that are a client's address, as a guest's is. */
  addresses: number
  keysRanOut: number
  used: number
  refused: number
  /** How many rows there are, of which `rows` has the first. */
  rowCount: number
  /** Those that ran out first, then the heaviest. */
  rows: UsageRow[]
}

interface Period extends Omit<UsageRow, 'from' | 'to' | 'ranOutAt'> {
  from: number
  to: number
  /** Infinity for never. */
  ranOutAt: number
}

const iso = (time: number): string => new Date(time).toISOString()

function rowOf(period: Period): UsageRow {
  const { from, to, ranOutAt } = period
  return { ...period, from: iso(from), to: iso(to), ranOutAt: ranOutAt === Infinity ? null : iso(ranOutAt) }
}

function unitsOf({ claim, settled }: Charge): number {
  return settled?.cost ?? (claim.terms?.deferred ? 0 : claim.cost)
}

/** The use of one calendar window of a limit, or of a whole limit that has none. */
export class UsageTable {
  readonly limit: NamedLimit
  readonly timeZone: string
  readonly window: LimitUsage['window']
  readonly #index: number
  readonly #calendar: Calendar | undefined
  readonly #span: { firstTime: number; lastTime: number }
  /** Each key's periods, oldest first. */
  readonly #keys = new ByClient<Period[]>()
  #addresses = 0

  constructor(limit: NamedLimit, index: number, span: { firstTime: number; lastTime: number }) {
    const options = limit.budget.windows[index]
    this.limit = limit
    this.timeZone = options.timeZone ?? 'UTC'
    this.window = calendarUnitOf(options) ?? null
    this.#index = index
    this.#calendar = this.window ? readCalendar(this.window, this.timeZone, [])() : undefined
    this.#span = span
  }

  add(charge: Charge, { user, state, client }: RequestContext, now: number): void {
    const meter = charge.claim.meters[this.#index]
    const reading = charge.answer.readings[this.#index]
    if (!meter || !reading) return
    const id = user && String(user.id)
    if (charge.claim.key === client && !this.#keys.get(client)) this.#addresses++
    const period = this.#periodOf(charge, id, now)
    if (period.user !== id) period.user = null
    period.tier = user?.tier ?? null
    period.size = meter.unlimited ? 'unlimited' : meter.limit
    period.requests++
    const isRefused = !(this.window ? reading : charge.decision).allowed
    if (isRefused) {
      period.refused++
      period.unitsRefused += charge.claim.cost
    } else if (charge.decision.allowed && state.charges.includes(charge)) period.used += unitsOf(charge)
    if (isRefused || (this.window && period.used >= meter.limit))
      period.ranOutAt = Math.min(period.ranOutAt, now)
  }

  /** Every row, by key and then by time. */
  *rows(): Generator<UsageRow> {
    const keys = Array.from(this.#keys, ([key]) => key).sort()
    for (const key of keys) yield* (this.#keys.get(key) as Period[]).map(rowOf)
  }

  results(topCount: number): LimitUsage {
    const totals = {
      keys: this.#keys.size,
      addresses: this.#addresses,
      keysRanOut: 0,
      used: 0,
      refused: 0,
      rowCount: 0,
    }
    for (const periods of this.#keys.values())
      if (periods.some(({ ranOutAt }) => ranOutAt < Infinity)) totals.keysRanOut++
    for (const { used, refused } of this.#periods()) {
      totals.used += used
      totals.refused += refused
      totals.rowCount++
    }
    // Two that never ran out differ by NaN, which goes on to the next test as 0 does.
    const rows = top(
      this.#periods(),
      topCount,
      (a, b) => a.ranOutAt - b.ranOutAt || b.used - a.used || byName(a.key, b.key) || a.from - b.from,
    )
    const { limit, window, timeZone } = this
    return { limit: limit.name, window, timeZone, isShadow: limit.shadow, ...totals, rows: rows.map(rowOf) }
  }

  *#periods(): Generator<Period> {
    for (const periods of this.#keys.values()) yield* periods
  }

  #periodOf(charge: Charge, user: string | null, now: number): Period {
    const { key } = charge.claim
    const periods = this.#keys.get(key)
    const last = periods?.at(-1)
    if (last && (now < last.to || !this.window)) return last
    const [from, to] = this.#boundsAt(charge, now)
    const period: Period = {
      key,
      user,
      tier: null,
      from: Math.max(from, last?.to ?? from),
      to,
      requests: 0,
      used: 0,
      size: 0,
      refused: 0,
      unitsRefused: 0,
      ranOutAt: Infinity,
    }
    if (periods) periods.push(period)
    else this.#keys.add(key, [period])
    return period
  }

  #boundsAt({ claim, answer }: Charge, now: number): [from: number, to: number] {
    if (!this.#calendar) return [this.#span.firstTime, this.#span.lastTime]
    const { from, to } = (claim.meters[this.#index].history ?? this.#calendar).periodAt(now)
    // The store knows better than the calendar where a period ends after a change of anchor.
    const { resetMs } = answer.readings[this.#index]
    return [from, resetMs > 0 ? now + resetMs : to]
  }
}

/** The places of a limit's calendar windows. */
export function quotaWindowsOf({ budget }: NamedLimit): number[] {
  return budget.windows.flatMap((options, index) => (calendarUnitOf(options) ? index : []))
}

/** Counts what each customer uses of some limits, period by period. */
export class UsageTally {
  readonly tables: readonly UsageTable[]

  constructor(limits: readonly NamedLimit[], span: { firstTime: number; lastTime: number }) {
    this.tables = limits.flatMap((limit) => {
      const windows = quotaWindowsOf(limit)
      return (windows.length > 0 ? windows : [0]).map((index) => new UsageTable(limit, index, span))
    })
  }

  /** The request's charges must have been settled. */
  add(context: RequestContext, now: number): void {
    for (const charge of context.charges.shown)
      for (const table of this.tables)
        if (table.limit.name === charge.limit.name) table.add(charge, context, now)
  }
}
