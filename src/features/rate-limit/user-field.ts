import type { User } from '../../core/types.ts'

/** Names a field of the user, such as `user.org` or `user.plan.quota`. */
export type UserField = `user.${string}`

export const USER_FIELD = /^user(?:\.[A-Za-z_$][\w$-]*)+$/

export const isUserField = (source: unknown): source is UserField =>
  typeof source === 'string' && USER_FIELD.test(source)

export function readerOf(source: UserField): (user: User | null) => unknown {
  const names = source.split('.').slice(1)
  return (user) =>
    names.reduce<unknown>((value, name) => (value as Record<string, unknown> | null)?.[name], user)
}
