import type { Meter } from './algorithms/algorithm.ts'
import { countOf } from './algorithms/fixed-window.ts'
import type { Decision } from './decision.ts'
import type { OpenRecords } from './records.ts'
import { Totals } from './settling/history.ts'

/**
 * Decides one meter. With `marks`, it also charges a cost that fits, and puts its mark at `index` there. `sized` is
 * the meter at the size to decide by.
 */
export function stepMeter(
  records: OpenRecords,
  meter: Meter,
  key: string,
  now: number,
  cost: number,
  marks: number[] | undefined,
  index: number,
  sized: Meter = meter,
): Decision {
  const totals = marks && meter.history && new Totals(records, meter, key, now)
  const state = records.open(meter, key, now)
  const decision = meter.algorithm.step(state, totals ? within(totals, sized) : sized, now, cost, !!marks)
  if (!marks || !decision.allowed || cost === 0) return decision
  const mark = meter.algorithm.mark(state)
  const count = totals ? countOf(state) : 0
  marks[index] = mark
  records.save(meter, key, state, now)
  totals?.add(now, mark, cost, count)
  return decision
}

const within = (totals: Totals, meter: Meter): Meter => ({ ...meter, periodEnd: (now) => totals.endAt(now) })

/** Refunds or renews the charge behind `mark`. False when it no longer counts anyway. */
export function amendMeter(
  records: OpenRecords,
  meter: Meter,
  key: string,
  now: number,
  operation: 'refund' | 'renew',
  cost: number,
  mark: number,
): boolean {
  const { refund, renew } = meter.algorithm
  const isRefund = operation === 'refund'
  const inHistory = isRefund && !!meter.history && new Totals(records, meter, key, now).subtract(mark, cost)
  const state = records.open(meter, key, now)
  if (!state.isLive(now) && !meter.stepwise) return inHistory
  if (!(isRefund ? refund(state, meter, now, cost, mark) : renew?.(state, meter, now, mark))) return inHistory
  if (state.isLive(now)) records.save(meter, key, state, now)
  else records.delete(meter.space, key)
  return true
}
