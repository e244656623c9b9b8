import type { CompiledPolicy } from '../core/types.ts'
import type { GateBan } from '../features/controls/bans.ts'
import { isSameBan } from '../features/trap/site-ban.ts'

export type ListedBan = GateBan & { scope?: 'site' }

/** A limit's ban that covers the site is stored under the limit and as a ban on every route. It is listed once. */
export function joinSiteBans({ limits }: CompiledPolicy, bans: readonly GateBan[]): ListedBan[] {
  const onEveryRoute = new Map(bans.filter(({ limit }) => !limit).map((ban) => [ban.key, ban]))
  const copies = new Set<GateBan>()
  const listed = bans.map((ban): ListedBan => {
    const copy = ban.limit && limits.byName.get(ban.limit)?.banFacts && onEveryRoute.get(ban.key)
    if (!copy || !isSameBan(ban.remainingMs, copy.remainingMs)) return ban
    copies.add(copy)
    return { ...ban, scope: 'site' }
  })
  return listed.filter((ban) => !copies.has(ban))
}
