import type { NamedLimit } from '../../core/types.ts'
import type { KeyPart } from '../../features/rate-limit/key-parts.ts'
import { quotaWindowsOf } from '../tally/usage.ts'
import { carriesKey } from './key-headers.ts'
import type { LoggedUsers } from './users.ts'

/** The limits whose use is reported key by key: those by a customer whom the log shows, and if asked every quota. */
export function limitsByCustomer(
  limits: readonly NamedLimit[],
  users: LoggedUsers,
  headers: ReadonlySet<string>,
  withAllQuotas: boolean,
): NamedLimit[] {
  return limits.filter((limit) => {
    const isQuota = quotaWindowsOf(limit).length > 0
    const isCustomer = (part: KeyPart): boolean => {
      if (part.kind === 'user' || part.kind === 'function') return users.arePresent
      if (part.kind === 'field') return users.has(part.name.slice('user.'.length))
      if (part.kind === 'header') return headers.has(part.name) && (isQuota || carriesKey(part.name))
      if (part.kind === 'cookie') return isQuota && headers.has('cookie')
      return isQuota && (part.kind === 'query' || part.kind === 'param')
    }
    // Only the store knows which paths a limit on distinct ones has charged.
    return !limit.count?.distinct && ((isQuota && withAllQuotas) || limit.by.some(isCustomer))
  })
}
