import type { Engine } from '../core/engine.ts'
import type { CompiledPolicy } from '../core/types.ts'
import { sizesOf } from '../features/controls/apply-override.ts'
import { present, unpacked } from '../features/controls/audit-entry.ts'
import { refreshControls } from '../features/controls/changes.ts'
import { type Control, remainingMsOf } from '../features/controls/control.ts'
import { isAmong, keysNamed } from './client.ts'
import { pager, textSearch } from './paging.ts'
import type { OverrideList, OverrideQuery, OverrideRow } from './types.ts'
import { endIn, sizeFrom } from './words.ts'

export function runningOverride(policy: CompiledPolicy, limit: string, key: string): Control | undefined {
  return policy.usesControls ? policy.controls.running('override', limit, key, policy.clock) : undefined
}

export function overrideRow({ controls, clock, limits }: CompiledPolicy, control: Control): OverrideRow {
  const { key, limit, size, mode, reason, actor } = control
  const now = controls.now(clock)
  const budget = limits.byName.get(limit)?.budget
  const lengths = budget?.meters.map(({ windowMs }) => windowMs) ?? []
  const longest = budget && sizesOf(control, budget)[lengths.indexOf(Math.max(...lengths))]
  const sized =
    typeof size === 'object'
      ? { size: sizeFrom(longest), sizes: unpacked(size).map(sizeFrom) }
      : { size: sizeFrom(unpacked(size)) }
  return present({ key, limit, ...sized, mode, ...endIn(remainingMsOf(control, now), now), reason, actor })
}

const newestFirst = (a: Control, b: Control): number =>
  b.setAt - a.setAt || a.key.localeCompare(b.key) || a.limit.localeCompare(b.limit)

/** The overrides in force, the newest first. */
export async function findOverrides(engine: Engine, query: OverrideQuery = {}): Promise<OverrideList> {
  const { policy } = engine
  const { controls, clock, limits, usesControls } = policy
  const { search, limit } = query
  const cut = pager(query)
  await refreshControls(engine)
  // A limit that has left the policy may still have overrides.
  if (limit !== undefined && !controls.tables.override.has(limit)) limits.named(limit, ['limit'])
  const now = controls.now(clock)
  const named = search ? keysNamed(policy, search) : undefined
  const holdsText = textSearch(search ?? '')
  const found = (usesControls ? [...controls.tables.of('override')] : [])
    .filter((each) => each.until > now && (limit === undefined || each.limit === limit))
    .filter(({ key, reason, actor }) => !named || holdsText(key, reason, actor) || isAmong(named, key))
  return { total: found.length, overrides: cut(found, newestFirst).map((each) => overrideRow(policy, each)) }
}
