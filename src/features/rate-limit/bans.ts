import { readClock } from '../../base/clock.ts'
import { FOREVER, readBanDuration } from '../../base/duration.ts'
import { wrongValue } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { Reporter } from '../../core/reporter.ts'
import { GATE_BANS } from '../../core/store-calls.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import type { Ban, Budget, Claim, Operation, Store } from '../../limits/store.ts'
import { createClaim } from '../../limits/store.ts'
import { clientOf, keyNamed } from './key-names.ts'

export interface GateBan extends Ban {
  /** The limit whose routes it covers. A ban on every route has none. */
  limit: string | undefined
}

export interface BanScope {
  /** One named limit, in place of the whole gate. */
  limit?: string
}

function limitsIn({ limits }: CompiledPolicy, scope: BanScope): NamedLimit[] {
  const { limit } = readObject(scope, [], ['limit'])
  return limit === undefined ? [...limits.byName.values()] : [limits.named(limit, ['limit'])]
}

async function apply(
  policy: CompiledPolicy,
  operation: Operation,
  store: Store,
  claim: Claim,
  banMs?: number,
): Promise<boolean> {
  return (await store.decide([{ operation, claims: [claim], now: readClock(policy.clock), banMs }]))[0].ok
}

/** Gives the keys on which the operation had an effect. A shadow limit's ban refused nobody, so it is no news. */
async function applyToLimits(
  policy: CompiledPolicy,
  operation: Operation,
  client: string,
  scope: BanScope,
): Promise<string[]> {
  const changes = limitsIn(policy, scope).map(async (limit) => {
    const { store, budget, shadow } = limit
    const key = keyNamed(policy, client, limit)
    await limit.beforeLifting?.(policy, key)
    const terms = operation === 'reset' ? limit.resetTerms : undefined
    const changed = await apply(policy, operation, store, createClaim(budget, key, 0, budget.meters, terms))
    return changed && !shadow ? [key] : []
  })
  return (await Promise.all(changes)).flat()
}

export async function ban(
  policy: CompiledPolicy,
  reporter: Reporter,
  client: string,
  duration: unknown,
  scope: BanScope,
): Promise<void> {
  const banMs = readBanDuration(duration, ['duration'])
  const inScope = limitsIn(policy, scope)
  const limit = scope.limit === undefined ? undefined : inScope[0]
  const key = limit ? keyNamed(policy, client, limit) : clientOf(policy, client)
  if (!key)
    wrongValue(
      ['client'],
      client,
      'one address (a range belongs under deny; another key needs its limit named)',
      'INVALID_ADDRESS',
    )
  await apply(
    policy,
    'ban',
    limit?.store ?? policy.store,
    createClaim(limit?.budget ?? GATE_BANS, key, 0, []),
    banMs,
  )
  reporter.emit({ type: 'ban', key, limit: limit?.name, durationMs: banMs === FOREVER ? Infinity : banMs })
}

export async function unban(
  policy: CompiledPolicy,
  reporter: Reporter,
  client: string,
  scope: BanScope,
): Promise<boolean> {
  const key = keyNamed(policy, client)
  const keys = await applyToLimits(policy, 'unban', client, scope)
  // Only an address can be banned from every route, and any other text may be a secret.
  if (scope.limit === undefined && clientOf(policy, client)) {
    if (await apply(policy, 'unban', policy.store, createClaim(GATE_BANS, key, 0, []))) keys.push(key)
  }
  for (const each of new Set(keys)) reporter.emit({ type: 'unban', key: each })
  return keys.length > 0
}

export async function reset(policy: CompiledPolicy, client: string, scope: BanScope): Promise<void> {
  await applyToLimits(policy, 'reset', client, scope)
}

export async function listBans(policy: CompiledPolicy): Promise<GateBan[]> {
  const list = async (store: Store, { name }: Budget, limit?: string): Promise<GateBan[]> =>
    (await store.bans(name, readClock(policy.clock))).map((each) => ({ ...each, limit }))
  const enforced = limitsIn(policy, {}).filter(({ shadow }) => !shadow)
  const lists = [
    list(policy.store, GATE_BANS),
    ...enforced.map(({ store, budget, name }) => list(store, budget, name)),
  ]
  return (await Promise.all(lists)).flat()
}
