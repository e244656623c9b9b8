import type { FieldPath } from '../../base/errors.ts'
import { isObject, readWhole } from '../../base/fields.ts'
import type { Computed } from '../../core/types.ts'
import type { BudgetOptions } from '../../limits/budget.ts'
import { readAnchor } from '../../limits/calendar.ts'
import { readSize, type Sizing } from '../../limits/meter.ts'
import type { LimitOptions } from './options.ts'
import { isUserField, readerOf } from './user-field.ts'

/** A window's option that each request works out, by a function or from a field of its user. */
export interface ComputedSize {
  /** The window's place in `limits`. An option beside `limits` has none, and is for them all. */
  readonly window: number | undefined
  readonly name: keyof Sizing
  /** The object that holds the option. */
  readonly owner: FieldPath
  readonly userField: string | undefined
  readonly compute: Computed<unknown>
}

const READERS: Record<keyof Sizing, (value: unknown, path: FieldPath) => number | undefined> = {
  limit: readSize,
  burst: (value, path) => readWhole(value, path, 1),
  anchor: (value, path) => (value === undefined || value === null ? undefined : readAnchor(value, path)),
}

/** A guest has no allowance of their own. A database may give a number as text. */
function fromUser(name: keyof Sizing, read: ReturnType<typeof readerOf>): Computed<unknown> {
  return ({ user }) => {
    if (!user) return name === 'limit' ? 0 : 1
    const value = read(user)
    return typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value
  }
}

/** Takes the computed sizes out of a limit's options, and leaves a 1 in the place of each. */
export function readSizes(options: LimitOptions, path: FieldPath): [BudgetOptions, ComputedSize[]] {
  const sizes: ComputedSize[] = []
  function fixed(given: object, owner: FieldPath, window?: number): object {
    const copy: Record<string, unknown> = { ...given }
    for (const name of Object.keys(READERS) as (keyof Sizing)[]) {
      const source = copy[name]
      const userField = isUserField(source) ? source : undefined
      if (!userField && typeof source !== 'function') continue
      const compute = userField ? fromUser(name, readerOf(userField)) : (source as Computed<unknown>)
      sizes.push({ window, name, owner, userField, compute })
      copy[name] = 1
    }
    return copy
  }
  const top: BudgetOptions = fixed(options, path)
  if (Array.isArray(options.limits)) {
    top.limits = options.limits.map((entry, index) =>
      isObject(entry) ? fixed(entry, [...path, 'limits', index], index) : entry,
    )
  }
  return [top, sizes]
}

/** Checks what was computed, and gives it to the windows that it is for. */
export function applySize(
  sizings: Sizing[],
  { window, name, owner, userField }: ComputedSize,
  value: unknown,
): void {
  const checked = READERS[name](value, [...owner, `${name}(${userField ?? ''})`])
  for (const [index, sizing] of sizings.entries()) if ((window ?? index) === index) sizing[name] = checked
}
