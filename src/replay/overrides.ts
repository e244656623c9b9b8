import { FOREVER } from '../base/duration.ts'
import { FieldError, type FieldPath, HeadgateError, wrongValue } from '../base/errors.ts'
import { isObject, readObject } from '../base/fields.ts'
import { LOCATOR, withLocations } from '../core/policy/source.ts'
import { readText } from '../core/policy/values.ts'
import type { CompiledPolicy } from '../core/types.ts'
import { type OverrideOptions, readOverride } from '../features/controls/overrides.ts'
import type { DataFile } from '../policy/file/document.ts'

const FIELDS = ['key', 'limit', 'size', 'sizes', 'mode', 'remainingMs', 'endsAt', 'reason', 'actor']

function setOverride(policy: CompiledPolicy, row: unknown, path: FieldPath): void {
  const { key, limit, size, sizes, mode } = readObject(row as Record<string, unknown>, path, FIELDS)
  const name = readText(key, [...path, 'key'])
  try {
    const options = { limit, size: sizes ?? size ?? undefined, mode } as OverrideOptions
    const { durationMs: _, ...fields } = readOverride(policy, name, options)
    policy.controls.apply({ kind: 'override', ...fields, setAt: 0, until: FOREVER })
  } catch (error) {
    throw error instanceof HeadgateError
      ? new FieldError(error.code, path, `cannot be set: ${error.message}`)
      : error
  }
}

/** Sets what `headgate overrides --json` prints, or the admin API's answer. Each holds for the whole log. */
export function setOverrides(policy: CompiledPolicy, { data, locator }: DataFile): void {
  const rows: unknown = isObject(data) ? Object(data).overrides : data
  const located = { [LOCATOR]: (path: FieldPath) => locator(rows === data ? path.slice(1) : path) }
  withLocations(located, () => {
    if (!Array.isArray(rows))
      wrongValue(['overrides'], rows, 'a list, as headgate overrides --json prints it')
    for (const [at, row] of rows.entries()) setOverride(policy, row, ['overrides', at])
  })
}
