import type { Meter } from '../algorithms/algorithm.ts'
import { fixedWindow, windowEnd } from '../algorithms/fixed-window.ts'
import { EXACT_LOG_ENTRIES } from '../algorithms/sliding-log.ts'
import { amendMeter, stepMeter } from '../apply-meter.ts'
import type { OpenRecords } from '../records.ts'
import type { Claim, ClaimAnswer, StoreAnswer, Terms } from '../store.ts'
import { Totals } from './history.ts'
import { Notes } from './notes.ts'
import { unbounded, usedIn } from './unbounded.ts'

/** Reads every meter as if it had no bound, so that `FOREVER - remaining` is what has been used. */
function look(records: OpenRecords, { meters, key }: Claim, now: number): ClaimAnswer {
  const marks: number[] = []
  const readings = meters.map((meter) => {
    const state = records.open(meter, key, now)
    marks.push(state.isLive(now) ? state.expiry() : 0)
    return meter.algorithm.step(state, unbounded(meter), now, 0, false)
  })
  return { readings, marks, bannedMs: 0, banStarted: false }
}

/** The end of the window that held `time`. */
function windowEndAt(meter: Meter, time: number, totals: Totals | undefined): number {
  if (meter.algorithm !== fixedWindow) return time + meter.windowMs
  return totals?.endAt(time) ?? meter.periodEnd?.(time) ?? windowEnd(time, meter.windowMs)
}

/** Charges past the limit if need be. Work whose window is over goes into that period's total alone. */
function force(
  records: OpenRecords,
  meter: Meter,
  key: string,
  now: number,
  cost: number,
  at?: number,
): void {
  if (at !== undefined && at < now) {
    const totals = meter.history && new Totals(records, meter, key, now)
    const end = windowEndAt(meter, at, totals)
    if (end <= now) {
      totals?.add(at, end, cost, 0)
      return
    }
  }
  const open = unbounded(meter)
  const before = meter.algorithm.step(records.open(meter, key, now), open, now, 0, false)
  // Past its limit, nothing else keeps a sliding log short.
  const isLong = usedIn(before) >= Math.max(meter.limit, EXACT_LOG_ENTRIES)
  const resolutionMs = Math.max(meter.resolutionMs, isLong ? meter.windowMs / EXACT_LOG_ENTRIES : 1)
  stepMeter(records, meter, key, now, Math.min(cost, before.remaining), [], 0, { ...open, resolutionMs })
}

/** Carries out a `settle`, which has one claim and no lease. */
export function applySettle(records: OpenRecords, claim: Claim, now: number): StoreAnswer {
  const { key, meters } = claim
  const { note, at, actual: given = 0 } = claim.terms as Terms
  const notes = note && new Notes(records, note, key, now)
  const found = notes?.find()
  let { cost, marks = [] } = claim
  let actual = given
  let ok = true
  if (note?.kind === 'reservation') {
    ok = found !== undefined
    ;[cost, ...marks] = found ?? [actual]
    if (found) notes?.remove()
  } else if (note?.kind === 'once') {
    ok = !found || found[0] === note.owner
    if (!found) notes?.add(note.lifeMs, [note.owner as number])
  } else if (found) {
    actual = 0
  }
  meters.forEach((meter, index) => {
    if (actual > cost) force(records, meter, key, now, actual - cost, at)
    else if (actual < cost && index < marks.length)
      amendMeter(records, meter, key, now, 'refund', cost - actual, marks[index])
  })
  const answer = look(records, claim, now)
  if (note?.kind === 'distinct' && actual > 0) {
    const lifeMs = Math.max(0, ...answer.readings.map(({ resetMs }) => resetMs))
    if (lifeMs > 0) notes?.add(Math.min(lifeMs, note.lifeMs), [])
  }
  return { ok, claims: [answer], degraded: false }
}
