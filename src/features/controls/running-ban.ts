// The look for a ban on a client that is connected already, and so makes no request that could be refused.
import { readClock } from '../../base/clock.ts'
import type { EarlyResponse } from '../../core/context.ts'
import { GATE_BANS } from '../../core/store-calls.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import { storedKey } from '../../limits/key.ts'
import { type Budget, createClaim, type Store } from '../../limits/store.ts'
import { remainingMsOf, WHOLE_SITE } from './control.ts'

export interface Connected {
  readonly address: string | undefined
  readonly client: string | undefined
  /** By the name of each limit that has counted it, the key. */
  readonly keys: ReadonlyMap<string, string>
}

const banned = (key: string, retryAfterMs: number, limit: NamedLimit | undefined): EarlyResponse => ({
  reason: 'banned',
  status: 429,
  limit,
  key,
  retryAfterMs,
  summary: 'Your requests are blocked.',
})

function limitsOf({ limits }: CompiledPolicy, { keys }: Connected): NamedLimit[] {
  return [...keys.keys()].flatMap((name) => limits.byName.get(name) ?? []).filter(({ shadow }) => !shadow)
}

/** Reads memory alone. */
export function findRangeBan(policy: CompiledPolicy, connected: Connected): EarlyResponse | undefined {
  const { controls, clock } = policy
  if (!policy.limitsOn || connected.address === undefined || controls.tables.range.size === 0) return
  const now = controls.now(clock)
  for (const limit of [undefined, ...limitsOf(policy, connected)]) {
    const ban = controls.tables.range.get(limit?.name ?? WHOLE_SITE)?.covering(connected.address)
    if (ban && ban.until > now) return banned(ban.key, remainingMsOf(ban, now), limit)
  }
}

/** Asks the stores, and charges nothing. */
export async function findStoredBan(
  policy: CompiledPolicy,
  connected: Connected,
): Promise<EarlyResponse | undefined> {
  if (!policy.limitsOn) return
  const now = readClock(policy.clock)
  async function look(store: Store, budget: Budget, key: string, limit?: NamedLimit) {
    const [answer] = await store.decide([
      { operation: 'peek', claims: [createClaim(budget, key, 0, [])], now },
    ])
    const { bannedMs } = answer.claims[0]
    return bannedMs > 0 ? banned(key, bannedMs, limit) : undefined
  }
  const { client, keys } = connected
  const found = await Promise.all([
    client === undefined ? undefined : look(policy.store, GATE_BANS, storedKey(client)),
    ...limitsOf(policy, connected).map((limit) =>
      look(limit.store, limit.budget, keys.get(limit.name) as string, limit),
    ),
  ])
  return found.find(Boolean)
}
