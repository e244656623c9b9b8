import { readClock } from '../../base/clock.ts'
import { readBanDuration } from '../../base/duration.ts'
import { FieldError, show, wrongValue } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { Engine } from '../../core/engine.ts'
import { readFlag } from '../../core/policy/values.ts'
import { GATE_BANS } from '../../core/store-calls.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import type { Ban, Budget, Store } from '../../limits/store.ts'
import { clientOf } from '../rate-limit/key-names.ts'
import { isEnforced } from './apply-override.ts'
import { present } from './audit-entry.ts'
import {
  ATTRIBUTION_FIELDS,
  type Change,
  commit,
  FLEET_FIX,
  readAttribution,
  record,
  refreshControls,
  setWithinBound,
} from './changes.ts'
import { type Attribution, type Control, EVERY_KEY, endOf, remainingMsOf, WHOLE_SITE } from './control.ts'
import { keySeenBy, requireKey } from './keys.ts'
import { listAddress } from './known-bans.ts'
import { isVeryWide, spellRange } from './ranges.ts'
import { type BanScope, limitsIn } from './reset.ts'
import { ask, onBan } from './store-calls.ts'

export interface GateBan extends Ban {
  /** The limit whose routes it covers. A ban on every route has none. */
  limit: string | undefined
}

export interface BanOptions extends BanScope, Attribution {
  /** Allows a range wider than an IPv4 /16 or an IPv6 /32. */
  force?: boolean
}

/** What a ban would be on. */
export interface BanTarget {
  /** As lists show it. */
  readonly key: string
  readonly limit: NamedLimit | undefined
  /** The store holds it under that key. */
  readonly isStored: boolean
  /** The controls hold it, and it refuses by the request's address whatever the limit counts by. */
  readonly isRange: boolean
  /** An address under a limit by something else, without `fleet`: it stops only requests that lack that key. */
  readonly isKeylessOnly: boolean
}

/** Throws for a ban that would refuse nobody. */
export function banTarget(policy: CompiledPolicy, text: string, limitName?: string): BanTarget {
  const limit = limitName === undefined ? undefined : policy.limits.named(limitName, ['limit'])
  if (limit && text === EVERY_KEY)
    throw new FieldError(
      'INVALID_KEY',
      ['client'],
      `"*" stands for every key only in an override. To refuse everyone under limit "${limit.name}", override it to size 0.`,
    )
  const client = clientOf(policy, text)
  const range = client ?? spellRange(text)
  const address = client ?? (range && clientOf(policy, range) === range ? range : undefined)
  const countsAddresses = limit?.by.length === 1 && ['ip', 'network'].includes(limit.by[0].kind)
  const stored = limit ? keySeenBy(policy, address ?? text, limit) : address
  const target = { limit, isStored: stored !== undefined, isRange: false, isKeylessOnly: false }
  if (stored !== undefined && (!limit || !range || countsAddresses)) return { ...target, key: stored }
  if (range && policy.usesControls) return { ...target, key: range, isRange: true }
  if (stored !== undefined) return { ...target, key: stored, isKeylessOnly: true }
  if (range)
    throw new FieldError('INVALID_ADDRESS', ['client'], `${show(text)} is banned as a range. ${FLEET_FIX}`)
  if (limit) requireKey(policy, text, limit, 'client')
  const expected = 'one address, or a range such as 198.51.100.0/24 (another key needs its limit named)'
  return wrongValue(['client'], text, expected, 'INVALID_ADDRESS')
}

/** Replaces any ban that the client has on the same routes. */
export async function ban(
  engine: Engine,
  text: string,
  duration: unknown,
  options: BanOptions,
): Promise<BanTarget & { isAudited: boolean }> {
  const { policy } = engine
  const durationMs = readBanDuration(duration, ['duration'])
  const given = readObject(options, [], ['limit', 'force', ...ATTRIBUTION_FIELDS])
  const attribution = readAttribution(given)
  const target = banTarget(policy, text, given.limit)
  const { key, limit, isStored, isRange } = target
  if (!readFlag(given.force, ['force']) && isRange && !clientOf(policy, key) && isVeryWide(key))
    throw new FieldError(
      'INVALID_ADDRESS',
      ['client'],
      `${key} is a very wide range. To ban it, add force: true.`,
    )

  if (isStored) await ask(policy, limit, onBan('ban', limit, key, durationMs))
  const change: Change = present({ action: 'ban', key, limit: limit?.name, durationMs, ...attribution })
  const controlAt = (now: number): Control => ({
    kind: isRange ? 'range' : 'address',
    limit: limit?.name ?? WHOLE_SITE,
    key,
    setAt: now,
    until: endOf(now, durationMs),
    ...attribution,
  })
  // A command, or a gate without `fleet`, may share its store with servers that have it.
  const isListed = !limit && policy.store.shared
  if (!isRange && !(isListed && policy.fleet)) {
    const isAudited = await record(
      engine,
      [change],
      (draft, now) => isListed && listAddress(draft, controlAt(now)),
    )
    return { ...target, isAudited }
  }
  await commit(engine, (draft, now) => {
    if (isRange) setWithinBound(draft, controlAt(now))
    else listAddress(draft, controlAt(now))
    return [change]
  })
  return { ...target, isAudited: true }
}

export async function listBans(engine: Engine): Promise<GateBan[]> {
  const { policy } = engine
  const { controls, clock } = policy
  const list = async (store: Store, { name }: Budget, limit?: string): Promise<GateBan[]> =>
    (await store.bans(name, readClock(clock))).map((each) => ({ ...each, limit }))
  const [stored] = await Promise.all([
    Promise.all([
      list(policy.store, GATE_BANS),
      ...limitsIn(policy, undefined).map(async (limit) => {
        if (limit.shadow) await refreshControls(engine)
        if (limit.shadow && !controls.tables.override.has(limit.name)) return []
        const bans = await list(limit.store, limit.budget, limit.name)
        return bans.filter(({ key }) => !limit.shadow || isEnforced(policy, limit, key))
      }),
    ]),
    refreshControls(engine),
  ])
  if (!policy.usesControls) return stored.flat()
  const now = controls.now(clock)
  const ranges = [...controls.tables.of('range')].filter(({ until }) => until > now)
  return [
    ...stored.flat().filter(({ key, limit }) => !controls.running('range', limit ?? WHOLE_SITE, key, clock)),
    ...ranges.map((each) => ({
      key: each.key,
      remainingMs: remainingMsOf(each, now),
      limit: each.limit || undefined,
    })),
  ]
}
