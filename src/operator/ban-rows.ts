import type { Engine } from '../core/engine.ts'
import type { CompiledPolicy } from '../core/types.ts'
import { auditEntries } from '../features/controls/audit.ts'
import { present } from '../features/controls/audit-entry.ts'
import type { GateBan } from '../features/controls/bans.ts'
import { WHOLE_SITE } from '../features/controls/control.ts'
import { isSameBan } from '../features/trap/site-ban.ts'
import type { BanRow } from './types.ts'
import { endIn } from './words.ts'

export type ListedBan = GateBan & { scope?: 'site' }

/** A limit's ban that covers the site is stored under the limit and as a ban on every route. It is listed once. */
export function joinSiteBans({ limits }: CompiledPolicy, bans: readonly GateBan[]): ListedBan[] {
  const coversSite = ({ limit }: GateBan): boolean => Boolean(limit && limits.byName.get(limit)?.banFacts)
  if (!bans.some(coversSite)) return [...bans]
  const onEveryRoute = new Map(bans.filter(({ limit }) => !limit).map((ban) => [ban.key, ban]))
  const copies = new Set<GateBan>()
  const listed = bans.map((ban): ListedBan => {
    const copy = coversSite(ban) && onEveryRoute.get(ban.key)
    if (!copy || !isSameBan(ban.remainingMs, copy.remainingMs)) return ban
    copies.add(copy)
    return { ...ban, scope: 'site' }
  })
  return listed.filter((ban) => !copies.has(ban))
}

export const longestFirst = (a: GateBan, b: GateBan): number =>
  b.remainingMs - a.remainingMs || a.key.localeCompare(b.key)

export function banRow(
  { controls, clock }: CompiledPolicy,
  { key, limit, remainingMs, scope }: ListedBan,
): BanRow {
  const range = controls.running('range', limit ?? WHOLE_SITE, key, clock)
  return present({
    key,
    limit: limit ?? null,
    ...endIn(remainingMs, controls.now(clock)),
    scope,
    ...(range && { range: true, reason: range.reason, actor: range.actor }),
  })
}

/**
 * The store holds only a ban's end, so its reason and actor come from the audit entry of a ban with that end.
 * One that a limit started has none.
 */
export async function withReasons(engine: Engine, rows: BanRow[]): Promise<BanRow[]> {
  const placeOf = (key?: string, limit?: string | null): string => `${limit ?? ''} ${key}`
  const open = new Map(rows.filter(({ range }) => !range).map((row) => [placeOf(row.key, row.limit), row]))
  if (open.size === 0) return rows
  const { controls, clock } = engine.policy
  try {
    for await (const { action, key, limit, time, durationMs = 0, reason, actor } of auditEntries(engine)) {
      const row = open.get(placeOf(key, limit))
      if (!row || action !== 'ban') continue
      if (isSameBan(row.endsAt ?? Infinity, time + durationMs)) Object.assign(row, present({ reason, actor }))
      open.delete(placeOf(key, limit))
      if (open.size === 0) break
    }
  } catch {
    // The bans are worth showing without their reasons.
  }
  // A long ban outlives its audit entry, but a fleet keeps those on every route among its controls.
  for (const row of open.values()) {
    const listed = row.limit === null && controls.running('address', WHOLE_SITE, row.key, clock)
    if (listed) Object.assign(row, present({ reason: listed.reason, actor: listed.actor }))
  }
  return rows
}
