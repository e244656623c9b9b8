// The fields of a user that a policy reads, and how text from a file, a flag or a log becomes their values.

import type { CompiledPolicy } from '../../core/types.ts'
import type { Sizing } from '../../limits/meter.ts'
import { limitsInUse } from '../needs.ts'

export interface UserField {
  /** Without `user.`, as in `plan.quota`. */
  readonly name: string
  /** The option of a limit that it sets, which makes it a number. */
  readonly sets?: keyof Sizing
}

/** Values by their dotted names. */
export type FlatFields = ReadonlyMap<string, unknown>

export const ID = 'id'
export const API_KEY = 'apiKey'

const OWN_NAMES = [ID, API_KEY, 'tier', 'role', 'roles', 'permissions']
const LISTS = ['roles', 'permissions']

const withoutPrefix = (name: string): string => name.replace(/^user\./i, '')

export function userFieldsOf(policy: CompiledPolicy): UserField[] {
  return limitsInUse(policy).flatMap(({ by, sizes, tiered }): UserField[] => [
    ...sizes.flatMap(({ name, userField }) =>
      userField ? { name: withoutPrefix(userField), sets: name } : [],
    ),
    ...by.flatMap((part) => (part.kind === 'field' ? { name: withoutPrefix(part.name) } : [])),
    ...(tiered ? [{ name: 'tier' }] : []),
  ])
}

export const loosely = (name: string): string =>
  withoutPrefix(name.trim())
    .toLowerCase()
    .replace(/[\s_.-]/g, '')

/** The field that a heading such as `Billing day` stands for. */
export function fieldNamed(text: string, fields: readonly UserField[]): UserField {
  const given = withoutPrefix(text.trim())
  const known = [...fields, ...OWN_NAMES.map((name) => ({ name }))]
  const { name } = known.find(({ name }) => name === given) ??
    known.find(({ name }) => loosely(name) === loosely(given)) ?? { name: given }
  return fields.find((field) => field.name === name && field.sets) ?? { name }
}

/** `10000`, `10 000`, `10,000.00` or `1E+04`. One mark before three digits could as well be a decimal point. */
function wholeIn(text: string, hasDecimalPoint: boolean): number | undefined {
  if (/^\d+(?:[.,]0{1,2}|[.,]0{4,})?$/.test(text)) return Number.parseInt(text, 10)
  if (/^\d(?:[.,]\d+)?e\+?\d+$/i.test(text)) return Number(text.replace(',', '.'))
  const [, digits, mark, decimals] =
    /^([1-9]\d{0,2}([\s'’_.,])\d{3}(?:\2\d{3})*)((?!\2)[.,]0+)?$/.exec(text) ?? []
  if (!digits) return undefined
  const isSure = !'.,'.includes(mark) || decimals || digits.length > 7 || (mark === ',' && hasDecimalPoint)
  return isSure ? Number(digits.replace(/\D/g, '')) : undefined
}

/** Thrown with what the value must be. */
export class WrongField extends Error {}

/** `hasDecimalPoint` says that a comma can only group thousands, as in a file whose cells commas separate. */
export function readFieldValue({ name, sets }: UserField, value: unknown, hasDecimalPoint = false): unknown {
  if (!sets) {
    if (LISTS.includes(name) && typeof value === 'string') return value.split(/[\s,;|]+/)
    if (OWN_NAMES.includes(name) && typeof value === 'number') return String(value)
    return value
  }
  if (sets === 'limit' && /^(?:unlimited|infinity)$/i.test(String(value))) return Infinity
  const number = typeof value === 'string' ? wholeIn(value, hasDecimalPoint) : value
  const [least, most] = sets === 'anchor' ? [1, 31] : [sets === 'limit' ? 0 : 1, Number.MAX_SAFE_INTEGER]
  if (Number.isInteger(number) && (number as number) >= least && (number as number) <= most) return number
  throw new WrongField(
    {
      anchor: 'a day of the month, from 1 to 31',
      limit: 'a whole number in plain digits, or unlimited',
      burst: 'a whole number in plain digits, 1 or more',
    }[sets],
  )
}
