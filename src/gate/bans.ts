import { readClock } from '../limits/clock.ts'
import { FOREVER, readBanDuration } from '../limits/duration.ts'
import { wrongValue } from '../limits/errors.ts'
import { storedKey } from '../limits/key.ts'
import {
  type Ban,
  type Budget,
  banSpaceOf,
  type Claim,
  createClaim,
  type Operation,
  type Store,
} from '../limits/store.ts'
import type { CompiledPolicy } from '../policy/compile.ts'
import type { NamedLimit } from '../policy/named-limit.ts'
import { normalAddress } from '../request/address.ts'
import type { Reporter } from './reporter.ts'

/** Holds the bans set by hand. No limit can have its name. An outage must not close routes that have no limit. */
export const GATE_BANS: Budget = {
  name: '*',
  banSpace: banSpaceOf('*'),
  banSteps: [],
  onStoreFailure: 'local',
}

export interface GateBan extends Ban {
  /** The limit whose routes it covers. A ban on every route has none. */
  limit: string | undefined
}

export interface BanScope {
  /** One named limit, in place of the whole gate. */
  limit?: string
}

/** The client of an address, which may also be given as the IPv6 network that verdicts and lists show. */
function clientOf({ clientOf }: CompiledPolicy, text: string): string | undefined {
  const [host, length] = typeof text === 'string' ? text.split('/') : ['']
  const address = normalAddress(host)
  const client = address && clientOf(address)
  return length === undefined || client?.endsWith(`/${length}`) ? client : undefined
}

/** A long key is listed by its digest, which is already its stored form. */
function keyOf(policy: CompiledPolicy, text: string): string {
  return clientOf(policy, text) ?? (/^sha256:[\da-f]{64}$/.test(text) ? text : storedKey(text))
}

function limitsIn({ limits }: CompiledPolicy, { limit }: BanScope): NamedLimit[] {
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

async function applyToLimits(
  policy: CompiledPolicy,
  operation: Operation,
  key: string,
  scope: BanScope,
): Promise<boolean> {
  // A shadow limit's ban refused nobody, so lifting it is no news.
  const changes = limitsIn(policy, scope).map(
    async ({ store, budget, shadow }) =>
      (await apply(policy, operation, store, createClaim(budget, key, 0, budget.meters))) && !shadow,
  )
  return (await Promise.all(changes)).includes(true)
}

export async function ban(
  policy: CompiledPolicy,
  reporter: Reporter,
  client: string,
  duration: unknown,
  scope: BanScope,
): Promise<void> {
  const banMs = readBanDuration(duration, ['duration'])
  const [limit] = scope.limit === undefined ? [] : limitsIn(policy, scope)
  const key = limit ? keyOf(policy, client) : clientOf(policy, client)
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
  const key = keyOf(policy, client)
  const changes = [applyToLimits(policy, 'unban', key, scope)]
  if (scope.limit === undefined)
    changes.push(apply(policy, 'unban', policy.store, createClaim(GATE_BANS, key, 0, [])))
  const lifted = (await Promise.all(changes)).includes(true)
  if (lifted) reporter.emit({ type: 'unban', key })
  return lifted
}

export async function reset(policy: CompiledPolicy, client: string, scope: BanScope): Promise<void> {
  await applyToLimits(policy, 'reset', keyOf(policy, client), scope)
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
