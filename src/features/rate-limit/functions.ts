import type { Awaitable } from '../../base/awaitable.ts'
import { andThen } from '../../base/awaitable.ts'
import { wrongValue } from '../../base/errors.ts'
import { readWhole } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { ruleContextOf } from '../../core/rule-context.ts'
import { withTimeout } from '../../core/timeout.ts'
import type { Computed, NamedLimit } from '../../core/types.ts'
import { readCost } from '../../limits/budget.ts'

/** What a limit's functions returned for one request. */
export interface LimitValues {
  /** One for each part of `by`. */
  readonly keys: readonly unknown[]
  readonly size: number | undefined
  readonly cost: number
}

const isKey = (key: unknown): boolean =>
  key === undefined || key === null || typeof key === 'string' || Number.isFinite(key)

/** Calls a limit's `by`, `limit` and `cost` functions, one after another. */
export function callLimitFunctions(
  checked: RequestContext,
  limit: NamedLimit,
  match: Match,
): Awaitable<LimitValues> {
  const { by, field, size, cost } = limit
  const context = ruleContextOf(checked, match)
  const call = <T>(compute: Computed<T>, name: string): Awaitable<T> =>
    withTimeout(compute(context), checked.policy.functionTimeout, field, name)

  function keysAfter(keys: readonly unknown[]): Awaitable<readonly unknown[]> {
    const part = by[keys.length]
    if (!part) return keys
    return andThen(part.kind === 'function' ? call(part.compute, 'by') : undefined, (key) => {
      if (!isKey(key)) wrongValue([...field, 'by()'], key, 'text, a number, or nothing', 'INVALID_KEY')
      return keysAfter([...keys, key])
    })
  }
  const findSize = (): Awaitable<number | undefined> =>
    size && andThen(call(size, 'limit'), (value) => readWhole(value, [...field, 'limit()']))
  const findCost = (): Awaitable<number> =>
    typeof cost === 'number'
      ? cost
      : andThen(call(cost, 'cost'), (value) => readCost(value, [...field, 'cost()']))

  return andThen(keysAfter([]), (keys) =>
    andThen(findSize(), (size) => andThen(findCost(), (cost) => ({ keys, size, cost }))),
  )
}
