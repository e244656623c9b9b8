import type { Awaitable } from '../../base/awaitable.ts'
import { andThen } from '../../base/awaitable.ts'
import { type FieldPath, wrongValue } from '../../base/errors.ts'
import { type Timeout, withTimeout } from '../../core/timeout.ts'
import type { Computed, NamedLimit, RuleContext } from '../../core/types.ts'
import { readCost } from '../../limits/budget.ts'
import type { Sizing } from '../../limits/meter.ts'
import { applySize } from './sizes.ts'

/** What a limit's functions returned for one request. */
export interface LimitValues {
  /** One for each part of `by`. */
  readonly keys: readonly unknown[]
  /** One for each window, where any size is computed. */
  readonly sizings: readonly Sizing[] | undefined
  readonly cost: number
}

const isKey = (key: unknown): boolean =>
  key === undefined || key === null || typeof key === 'string' || Number.isFinite(key)

export function computeSizings(
  { sizes, budget }: NamedLimit,
  context: RuleContext,
  timeout: Timeout,
): Awaitable<Sizing[] | undefined> {
  if (sizes.length === 0) return undefined
  const sizings: Sizing[] = budget.meters.map(() => ({}))
  function from(index: number): Awaitable<Sizing[]> {
    const size = sizes[index]
    if (!size) return sizings
    return andThen(withTimeout(size.compute(context), timeout, size.owner, size.name), (value) => {
      applySize(sizings, size, value)
      return from(index + 1)
    })
  }
  return from(0)
}

/** Calls a limit's functions for its key, sizes and cost, one after another. */
export function callLimitFunctions(
  limit: NamedLimit,
  context: RuleContext,
  timeout: Timeout,
): Awaitable<LimitValues> {
  const { by, field, cost } = limit
  const call = <T>(compute: Computed<T>, name: string): Awaitable<T> =>
    withTimeout(compute(context), timeout, field, name)
  const resultOf = (name: string): FieldPath => [...field, `${name}()`]

  function keysAfter(keys: readonly unknown[]): Awaitable<readonly unknown[]> {
    const part = by[keys.length]
    if (!part) return keys
    return andThen(part.kind === 'function' ? call(part.compute, 'by') : undefined, (key) => {
      if (!isKey(key)) wrongValue(resultOf('by'), key, 'text, a number, or nothing', 'INVALID_KEY')
      return keysAfter([...keys, key])
    })
  }
  const findCost = (): Awaitable<number> =>
    typeof cost === 'number'
      ? cost
      : andThen(call(cost, 'cost'), (value) => readCost(value, resultOf('cost')))

  return andThen(keysAfter([]), (keys) =>
    andThen(computeSizings(limit, context, timeout), (sizings) =>
      andThen(findCost(), (cost) => ({ keys, sizings, cost })),
    ),
  )
}
