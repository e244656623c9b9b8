import { type Duration, readDuration } from '../../base/duration.ts'
import { FieldError, wrongValue } from '../../base/errors.ts'
import { isObject, readObject } from '../../base/fields.ts'
import type { LimitFields, NamedLimit } from '../../core/types.ts'

export interface DelayOptions {
  /** How much longer each request past the limit is held than the one before it. */
  delay: Duration
  /** The longest hold. A request that would wait longer is refused. */
  max: Duration
}

export interface GrowingDelay {
  readonly stepMs: number
  /** How many requests past the limit are held, and not refused. */
  readonly steps: number
}

declare module '../../core/types.ts' {
  interface LimitFields {
    /** What a request past the limit gets: a refusal (the default), a proof-of-work page, or a growing delay. */
    onExceeded?: 'refuse' | 'challenge' | DelayOptions
  }
  interface NamedLimit {
    readonly challenges?: boolean
    readonly delay?: GrowingDelay
  }
}

const MAX_STEPS = 10_000

export function readOnExceeded(options: LimitFields, limit: NamedLimit): Partial<NamedLimit> {
  const { onExceeded = 'refuse' } = options
  if (onExceeded === 'refuse') return {}
  const path = [...limit.field, 'onExceeded']
  if (onExceeded !== 'challenge' && !isObject(onExceeded))
    wrongValue(path, onExceeded, 'refuse, challenge, or a delay such as { delay: 250ms, max: 5s }')
  const forbid = (isThere: unknown, what: string): void => {
    if (isThere) throw new FieldError('INVALID_OPTION', path, `cannot stand beside ${what}`)
  }
  forbid(limit.holdsLeases, 'algorithm concurrency, which promises that no more than its limit run at once.')
  forbid(limit.budget.historyMeter, 'history, since its totals would not show what went past the limit.')
  if (onExceeded === 'challenge') {
    forbid(
      limit.budget.banSteps.length > 0,
      'ban, which would start before the visitor had seen the challenge. Put the ban on a second, larger limit, and write ban: false here if it comes from a preset or from extends.',
    )
    forbid(options.settle, 'settle, since a pass counts requests and would let any cost through.')
    return { challenges: true }
  }
  forbid(limit.budget.hasQueue, 'algorithm leaky-bucket, which holds requests by a rule of its own.')
  const { delay, max } = readObject(onExceeded, path, ['delay', 'max'])
  const stepMs = readDuration(delay, [...path, 'delay'])
  const steps = Math.floor(readDuration(max, [...path, 'max']) / stepMs)
  if (steps < 1 || steps > MAX_STEPS) wrongValue([...path, 'max'], max, 'from 1 to 10,000 times the delay')
  return { delay: { stepMs, steps } }
}
