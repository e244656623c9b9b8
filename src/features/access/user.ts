import type { RequestContext } from '../../core/context.ts'
import { GATE_HEADERS } from '../../core/headers.ts'
import { encodeKeepingSlashes } from '../../core/policy/destination.ts'
import type { HeaderChange } from '../../core/policy/values.ts'
import type { User } from '../../core/types.ts'

/** Only lists count, so that a string's `includes` can never find "admin" inside "not-admin". */
const listOf = (names: unknown): readonly string[] =>
  Array.isArray(names) ? names : typeof names === 'string' ? [names] : []

export function isUser(value: unknown): value is User {
  const id = (value as Partial<User> | null)?.id
  return (typeof id === 'string' && id !== '') || Number.isFinite(id)
}

export function rolesOf(user: User): string[] {
  return [...listOf(user.role), ...listOf(user.roles)]
}

export function permissionsOf(user: User): readonly string[] {
  return listOf(user.permissions)
}

/** Keeps readable what names commonly hold, and encodes commas and whatever a header cannot carry. */
export const encodeForHeader = (value: string | number): string =>
  encodeKeepingSlashes(String(value)).replace(/%(?:3A|40|7C)/g, decodeURIComponent)

export function addUserHeaders({ view, user }: RequestContext, changes: HeaderChange[]): void {
  if (!user) return
  const add = (header: string, values: readonly (string | number)[]): void => {
    if (values.length > 0) changes.push([header, values.map(encodeForHeader).join(',')])
    // Another gate may have left its own user's.
    else if (view.header(header) !== undefined) changes.push([header, undefined])
  }
  add(GATE_HEADERS.user, [user.id])
  add(GATE_HEADERS.roles, rolesOf(user))
  add(GATE_HEADERS.permissions, permissionsOf(user))
  add(GATE_HEADERS.tier, user.tier ? [user.tier] : [])
}
