import type { Engine } from '../core/engine.ts'
import { joinFleet } from '../features/fleet/membership.ts'

/**
 * Resolves when the fleet's controls are known, or the store has failed. An app's first request gives up on a long
 * load, but a process that has yet to serve keeps nobody waiting.
 */
export async function joinBeforeServing(engine: Engine): Promise<void> {
  await joinFleet(engine)
  const follower = engine.policy.fleet?.member?.follower
  if (follower?.currentAt === -Infinity && !follower.failure) await follower.work
}
