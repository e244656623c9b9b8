import { FieldError } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { Engine } from '../../core/engine.ts'
import { readFlag } from '../../core/policy/values.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import { isLease } from '../../limits/claim-parts.ts'
import { createClaim } from '../../limits/store.ts'
import { clientOf, keyNamed } from '../rate-limit/key-names.ts'
import { isEnforced, overridden, overrideFor } from './apply-override.ts'
import { present } from './audit-entry.ts'
import {
  ATTRIBUTION_FIELDS,
  type Change,
  commit,
  readAttribution,
  record,
  refreshControls,
} from './changes.ts'
import { type Attribution, removalOf, WHOLE_SITE } from './control.ts'
import type { Draft } from './ledger/draft.ts'
import { spellRange } from './ranges.ts'
import { type BanScope, isQuota, limitsIn } from './reset.ts'
import { ask, onBan } from './store-calls.ts'

export interface UnbanOptions extends BanScope, Attribution {
  /** Lifts only the ban on every route, and leaves those under limits. */
  siteOnly?: boolean
}

/** A key under one limit, or on every route. */
export interface Place {
  readonly key: string
  readonly limit: string | undefined
}

export interface Unbanned {
  readonly lifted: Place[]
  /** Where spent counts were forgotten too. */
  readonly cleared: Place[]
  readonly isAudited: boolean
}

/** Forgets the short windows that would refuse the client, or ban it again, at its next request. Quotas stay. */
async function clearSpent(
  policy: CompiledPolicy,
  limit: NamedLimit,
  key: string,
  wasBanned: boolean,
): Promise<boolean> {
  const { name, budget, sizes, tiered, cost, resetTerms } = limit
  const override = overrideFor(policy, name, key)
  const all = override ? overridden(override, budget, budget.meters, undefined) : budget.meters
  const meters = all.filter((meter) => !isQuota(meter) && !isLease(meter))
  const bans = budget.banSteps.length > 0
  // Where the size depends on the request, a count cannot be told to be spent, and goes only if it may start a ban.
  const isSizeKnown = !tiered && sizes.length === 0 && typeof cost === 'number'
  if (meters.length === 0 || !(isSizeKnown || bans) || !isEnforced(policy, limit, key)) return false
  const claim = createClaim(budget, key, typeof cost === 'number' ? cost : 1, meters)
  const [{ claims }] = await ask(policy, limit, { operation: 'peek', claims: [claim] })
  const [{ readings, bannedMs }] = claims
  const isSpent = readings.some(
    ({ reason, resetMs }) => reason === 'limit' || (wasBanned && !isSizeKnown && resetMs > 0),
  )
  if (bannedMs > 0 || !isSpent) return false
  await ask(policy, limit, { operation: 'reset', claims: [createClaim(budget, key, 0, meters, resetTerms)] })
  return true
}

/** Lifts a client's bans, those that limits started too, or the ban on exactly one range. */
export async function unban(engine: Engine, text: string, options: UnbanOptions): Promise<Unbanned> {
  const { policy } = engine
  const given = readObject(options, [], ['limit', 'siteOnly', ...ATTRIBUTION_FIELDS])
  const attribution = readAttribution(given)
  const siteOnly = readFlag(given.siteOnly, ['siteOnly'])
  if (siteOnly && given.limit !== undefined)
    throw new FieldError('INVALID_OPTION', ['siteOnly'], 'cannot stand beside limit. Remove one of them.')
  await refreshControls(engine)
  const { tables } = policy.controls
  // A limit that has left the policy may still have range bans.
  const isGone =
    given.limit !== undefined && !policy.limits.byName.has(given.limit) && tables.range.has(given.limit)
  const limits = isGone ? [] : limitsIn(policy, given.limit)
  const range = clientOf(policy, text) ?? spellRange(text)
  // Only an address can be banned from every route, and any other text may be a secret.
  const address = range && clientOf(policy, range)
  const keyUnder = (limit?: NamedLimit): string => keyNamed(policy, address ?? text, limit)
  // It throws at text that is no key, also where the policy has no limit.
  keyUnder()

  const lifted: Place[] = []
  const cleared: Place[] = []
  const changesOf = (places: readonly Place[]): Change[] =>
    [...new Set(places.map(({ key }) => key))].map((key) =>
      present({ action: 'unban', key, limit: given.limit, ...attribution }),
    )
  let failure: { error: unknown } | undefined
  const eachLimit = async (work: (limit: NamedLimit, key: string) => Promise<void>): Promise<void> => {
    for (const outcome of await Promise.allSettled(limits.map((limit) => work(limit, keyUnder(limit)))))
      if (outcome.status === 'rejected') failure ??= { error: outcome.reason }
  }
  await eachLimit(async (limit, key) => {
    if (siteOnly) return
    await limit.beforeLifting?.(policy, key)
    const [{ ok }] = await ask(policy, limit, onBan('unban', limit, key))
    // A shadow limit's ban refused nobody, so it is no news.
    if (ok && isEnforced(policy, limit, key)) lifted.push({ key, limit: limit.name })
  })
  const coversSite = given.limit === undefined
  if (
    coversSite &&
    address &&
    !failure &&
    (await ask(policy, undefined, onBan('unban', undefined, address)))[0].ok
  )
    lifted.push({ key: address, limit: undefined })

  const wasStored = lifted.length > 0
  const scopes = !coversSite ? [given.limit as string] : siteOnly ? [WHOLE_SITE] : [...tables.range.keys()]
  const ranges =
    range && policy.usesControls ? scopes.filter((scope) => tables.get('range', scope, range)) : []
  const unlist = (draft: Draft, now: number): void => {
    const listed = address && coversSite && !failure && draft.get('address', WHOLE_SITE, address, now)
    if (listed) draft.set(removalOf(listed))
  }
  let isAudited = true
  if (ranges.length === 0) isAudited = await record(engine, changesOf(lifted), unlist)
  else {
    let removed: Place[] = []
    await commit(engine, (draft, now) => {
      const found = ranges.flatMap((scope) => draft.get('range', scope, range as string, now) ?? [])
      for (const control of found) draft.set(removalOf(control))
      if (wasStored) unlist(draft, now)
      removed = found.map(({ key, limit }) => ({ key, limit: limit || undefined }))
      return changesOf([...lifted, ...removed])
    })
    lifted.push(...removed.filter(({ limit }) => lifted.every((each) => each.limit !== limit)))
  }

  await eachLimit(async (limit, key) => {
    const wasBanned = lifted.some((each) => each.limit === limit.name && each.key === key)
    const wasKeptOut = wasBanned || (key === address && lifted.some((each) => each.limit === undefined))
    if (wasKeptOut && (await clearSpent(policy, limit, key, wasBanned)))
      cleared.push({ key, limit: limit.name })
  })
  if (failure) throw failure.error
  return { lifted, cleared, isAudited }
}
