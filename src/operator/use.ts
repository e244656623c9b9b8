import { HeadgateError } from '../base/errors.ts'
import type { CompiledPolicy, User } from '../core/types.ts'
import { isEnforced, overrideFor, sizesOf } from '../features/controls/apply-override.ts'
import { EVERY_KEY } from '../features/controls/control.ts'
import { totalsOf, usageOf } from '../features/quota/usage.ts'
import type { Meter } from '../limits/algorithms/algorithm.ts'
import { sizeOf } from '../limits/settling/usage.ts'
import { windowName } from '../usage/report.ts'
import type { Place } from './client.ts'
import { hasQuota, keyedBy, sizeDependsOn, sourcesOf } from './limit-facts.ts'
import { spellNetwork } from './networks.ts'
import { overrideRow, runningOverride } from './overrides.ts'
import type { LimitUse } from './types.ts'
import { sizeFrom } from './words.ts'

/** What is known of the client's plan. */
export interface Sizer {
  readonly tier?: string | undefined
  readonly user?: User | undefined
}

type Counts = Pick<LimitUse, 'windows' | 'history' | 'notes'>

async function readCounts(policy: CompiledPolicy, { limit, key }: Place, sizer: Sizer): Promise<Counts> {
  const { name, budget, tiered } = limit
  const { user, tier = user?.tier ?? undefined } = sizer
  const [usage, totals] = await Promise.all([
    usageOf(policy, limit, key, user, { assumesNoTier: Boolean(user || tier), tier }),
    budget.historyMeter ? totalsOf(policy, limit, key) : [],
  ])
  const now = policy.controls.now(policy.clock)
  const override = overrideFor(policy, name, key)
  const overridden = override ? sizesOf(override, budget) : []
  const notes = new Set<string>()
  if (tiered && tier && budget.metersFor(undefined, tier) === budget.meters)
    notes.add(`This limit has no tier "${tier}", so its base size applies.`)
  const windows = usage.map(({ used, resetMs, limit: size, remaining }, index) => {
    const cause = overridden[index] === undefined && !user ? sizeDependsOn(limit, index) : undefined
    const hint = cause === 'the tier' ? ' Give the tier to see it.' : ''
    if (size === undefined) notes.add(`The size is unknown, because it depends on ${cause}.${hint}`)
    else if (cause && !tier) notes.add(`The size depends on ${cause}. This is the size at the last charge.`)
    const sizes = { size: sizeFrom(size), remaining: sizeFrom(remaining) }
    return { window: windowName(limit, index), used, ...sizes, resetMs, resetsAt: now + resetMs }
  })
  // A total has the size at its last charge, and an override may have come since.
  const running = overridden[budget.meters.indexOf(budget.historyMeter as Meter)]
  const history = totals.map(({ from, to, used, size }) => ({
    from,
    to,
    used,
    size: sizeFrom((now < to ? running : undefined) ?? sizeOf(size)),
  }))
  return { windows, history, notes: [...notes] }
}

function sharingNotes({ limit, key }: Place): string[] {
  const [{ kind }, ...others] = limit.by
  if (others.length > 0 || kind === 'ip') return []
  if (kind === 'global') return ['All clients share this count.']
  if (kind === 'network') return [`All addresses in ${key} share this count.`]
  return spellNetwork(key)
    ? [`An address is counted here only for requests that have no ${keyedBy(limit)}.`]
    : []
}

/** One key's standing under one limit. It does not reject, and gives no count that the store did not. */
export async function readUse(policy: CompiledPolicy, place: Place, sizer: Sizer = {}): Promise<LimitUse> {
  const { limit, key } = place
  let answered = true
  const counts = await readCounts(policy, place, sizer).catch((error): Counts => {
    answered = false
    const isStore = !sizer.user || (error instanceof HeadgateError && error.code.startsWith('STORE_'))
    const cause = isStore ? 'the store did not answer' : 'the size could not be computed'
    return { windows: [], history: [], notes: [`The counts are unknown, because ${cause}.`] }
  })
  const [override = null, ...shadowedOverrides] = [...new Set([key, EVERY_KEY])]
    .flatMap((each) => runningOverride(policy, limit.name, each) ?? [])
    .map((control) => overrideRow(policy, control))
  return {
    limit: limit.name,
    by: sourcesOf(limit),
    key,
    shadow: !isEnforced(policy, limit, key),
    quota: hasQuota(limit),
    answered,
    ...counts,
    override,
    shadowedOverrides,
    notes: [...sharingNotes(place), ...counts.notes],
  }
}

export const isInUse = ({ windows }: LimitUse): boolean => windows.some(({ used }) => used > 0)

/** Whether anything is kept under the key itself. */
export const hasState = (use: LimitUse): boolean =>
  isInUse(use) || use.history.length > 0 || use.override?.key === use.key
