// The bans on one client, read by key, so that no scan of the store is needed.

import { GATE_BANS } from '../core/store-calls.ts'
import type { CompiledPolicy, NamedLimit } from '../core/types.ts'
import { isEnforced } from '../features/controls/apply-override.ts'
import type { GateBan } from '../features/controls/bans.ts'
import { remainingMsOf } from '../features/controls/control.ts'
import { ask } from '../features/controls/store-calls.ts'
import { createClaim } from '../limits/store.ts'
import { banRow, joinSiteBans, longestFirst } from './ban-rows.ts'
import type { Client, Place } from './client.ts'
import { overlapTest, rangesAround } from './networks.ts'
import type { BanRow } from './types.ts'

/** How long a stored ban still runs: 0 for none, and nothing if the store did not say. */
export async function bannedMs(
  policy: CompiledPolicy,
  limit: NamedLimit | undefined,
  key: string,
): Promise<number | undefined> {
  const claims = [createClaim(limit?.budget ?? GATE_BANS, key, 0, [])]
  const [answer] = await ask(policy, limit, { operation: 'peek', claims }).catch(() => [])
  return answer && !answer.degraded ? answer.claims[0].bannedMs : undefined
}

/** The range bans around a network and inside it. */
export function rangeBansOn(
  { controls, clock, usesControls }: CompiledPolicy,
  network: string | undefined,
): GateBan[] {
  if (!network || !usesControls) return []
  const now = controls.now(clock)
  const overlaps = overlapTest(network)
  const around = rangesAround(network)
  return [...controls.tables.range.values()]
    .flatMap((table) =>
      network.includes('/')
        ? [...table.values()].filter(({ key }) => overlaps(key))
        : around.flatMap((range) => table.get(range) ?? []),
    )
    .filter(({ until }) => until > now)
    .map((each) => ({ key: each.key, limit: each.limit || undefined, remainingMs: remainingMsOf(each, now) }))
}

export async function bansOn(
  policy: CompiledPolicy,
  { address, network }: Client,
  places: readonly Place[],
): Promise<{ bans: BanRow[]; answered: boolean }> {
  const enforced = places.filter(({ limit, key }) => isEnforced(policy, limit, key))
  const asked = [...(address ? [{ limit: undefined, key: address }] : []), ...enforced]
  const times = await Promise.all(asked.map(({ limit, key }) => bannedMs(policy, limit, key)))
  const ranges = rangeBansOn(policy, network)
  const stored = asked
    .map(({ limit, key }, at) => ({ key, limit: limit?.name, remainingMs: times[at] ?? 0 }))
    // An address under a limit by something else is banned in both ways.
    .filter(
      (ban) =>
        ban.remainingMs > 0 && !ranges.some(({ key, limit }) => key === ban.key && limit === ban.limit),
    )
  const bans = [...joinSiteBans(policy, stored), ...ranges].sort(longestFirst)
  return { bans: bans.map((ban) => banRow(policy, ban)), answered: !times.includes(undefined) }
}
