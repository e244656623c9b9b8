import { DAY_MS } from '../../base/duration.ts'
import { readObject } from '../../base/fields.ts'
import type { Engine } from '../../core/engine.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import { unbounded, usedIn } from '../../limits/settling/unbounded.ts'
import { createClaim } from '../../limits/store.ts'
import { keyNamed } from '../rate-limit/key-names.ts'
import { present } from './audit-entry.ts'
import { ATTRIBUTION_FIELDS, readAttribution, record } from './changes.ts'
import type { Attribution } from './control.ts'
import { keySeenBy } from './keys.ts'
import { ask } from './store-calls.ts'

export interface BanScope {
  /** One named limit, in place of the whole gate. */
  limit?: string
}

export interface ResetOptions extends BanScope, Attribution {}

/** What a reset found under one limit. */
export interface Forgotten {
  readonly key: string
  readonly limit: string
  /** The units in each window. Absent where the state could not be read, as when it was damaged. */
  readonly used: readonly number[] | undefined
  readonly liftedBan: boolean
}

/** A window of a day or more is an allowance that somebody may be billed by, and no mere pace. */
export const isQuota = ({ windowMs }: Meter): boolean => windowMs >= DAY_MS

export function limitsIn({ limits }: CompiledPolicy, name: string | undefined): NamedLimit[] {
  return name === undefined ? [...limits.byName.values()] : [limits.named(name, ['limit'])]
}

async function resetUnder(policy: CompiledPolicy, limit: NamedLimit, text: string): Promise<Forgotten[]> {
  const { name, budget, resetTerms } = limit
  const key = keyNamed(policy, text, limit)
  await limit.beforeLifting?.(policy, key)
  const [before, , after] = await ask(
    policy,
    limit,
    { operation: 'peek', claims: [createClaim(budget, key, 0, budget.meters.map(unbounded))] },
    { operation: 'reset', claims: [createClaim(budget, key, 0, budget.meters, resetTerms)] },
    { operation: 'peek', claims: [createClaim(budget, key, 0, [])] },
  )
  const [{ readings, bannedMs }] = before.claims
  const used = before.degraded ? undefined : readings.map(usedIn)
  const liftedBan = bannedMs > 0 && after.claims[0].bannedMs === 0
  return liftedBan || !used?.every((units) => units === 0) ? [{ key, limit: name, used, liftedBan }] : []
}

/** Forgets a client's counts, and the bans that limits started. A reset that matched nothing is no change. */
export async function reset(
  engine: Engine,
  text: string,
  options: ResetOptions,
): Promise<{ matched: Forgotten[]; isAudited: boolean }> {
  const { policy, reporter } = engine
  const { limit } = readObject(options, [], ['limit', ...ATTRIBUTION_FIELDS])
  const attribution = readAttribution(options)
  const limits = limitsIn(policy, limit)
  const outcomes = await Promise.allSettled(limits.map((each) => resetUnder(policy, each, text)))
  const matched = outcomes.flatMap((each) => (each.status === 'fulfilled' ? each.value : []))
  const keys = [...new Set(matched.map(({ key }) => key))]
  const isAudited = await record(
    engine,
    keys.map((key) => present({ action: 'reset' as const, key, limit, ...attribution })),
  )
  for (const each of outcomes) if (each.status === 'rejected') throw each.reason
  if (limits.length > 0 && limits.every((each) => keySeenBy(policy, text, each) === undefined)) {
    const scope = limit === undefined ? 'no limit' : `limit "${limit}" never`
    reporter.warn('KEY_NEVER_SEEN', `A reset matched nothing: ${scope} counts by a key of that form.`, limit)
  }
  return { matched, isAudited }
}
