// The calls by which an operator's change reaches the counts and bans themselves.
import { readClock } from '../../base/clock.ts'
import type { Engine } from '../../core/engine.ts'
import { GATE_BANS } from '../../core/store-calls.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import { createClaim, type StoreAnswer, type StoreRequest } from '../../limits/store.ts'
import { isEnforced } from './apply-override.ts'
import { refreshControls } from './changes.ts'
import { EVERY_KEY } from './control.ts'

type Ask = Omit<StoreRequest, 'now'>

/** In order, and in one round trip. Without a limit, they are about the bans on every route. */
export async function ask(
  policy: CompiledPolicy,
  limit: NamedLimit | undefined,
  ...asks: Ask[]
): Promise<StoreAnswer[]> {
  const now = readClock(policy.clock)
  return (limit ?? policy).store.decide(asks.map((each) => ({ ...each, now })))
}

export function onBan(
  operation: 'ban' | 'unban',
  limit: NamedLimit | undefined,
  key: string,
  banMs?: number,
): Ask {
  const meters = limit && operation === 'unban' ? limit.budget.meters : []
  return { operation, claims: [createClaim(limit?.budget ?? GATE_BANS, key, 0, meters)], banMs }
}

/** A shadow limit's bans refused nobody, and must not begin to when an override enforces it. */
export async function liftTrialBans(engine: Engine, limit: NamedLimit, key: string): Promise<void> {
  const { policy } = engine
  if (limit.budget.banSteps.length === 0) return
  await refreshControls(engine)
  const banned =
    key === EVERY_KEY ? await limit.store.bans(limit.budget.name, readClock(policy.clock)) : [{ key }]
  const trials = banned.filter((each) => !isEnforced(policy, limit, each.key))
  await Promise.all(trials.map((each) => ask(policy, limit, onBan('unban', limit, each.key))))
}
