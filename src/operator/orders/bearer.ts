import type { Engine } from '../../core/engine.ts'
import { refreshControls } from '../../features/controls/changes.ts'
import { lacksScheme, placesOf, readClient } from '../client.ts'
import { isBanned, surveyPlaces } from '../survey.ts'
import type { Order } from '../types.ts'
import { hasState } from '../use.ts'

/** Takes a bare token for `Bearer TOKEN` where the order's limit knows it only so. */
export async function withScheme(engine: Engine, order: Order): Promise<{ order: Order; notes: string[] }> {
  const { policy } = engine
  const unchanged = { order, notes: [] }
  if (order.action === 'maintenance' || order.client === '*') return unchanged
  const limit = policy.limits.byName.get(order.limit as string)
  const client = readClient(policy, order.client)
  if (!limit || !lacksScheme(client, limit)) return unchanged
  await refreshControls(engine)
  const found = await surveyPlaces(policy, client, placesOf(policy, client, [limit]))
  const [isKnownBare, isKnownWithScheme] = found.uses.map(
    (each) => hasState(each.use) || isBanned(found, each),
  )
  if (isKnownBare) return unchanged
  if (isKnownWithScheme) return { order: { ...order, client: `Bearer ${client.text}` }, notes: [] }
  const fix = 'If the client sends "Bearer" before it, give that too.'
  return {
    order,
    notes: [
      `Limit "${limit.name}" counts the whole Authorization header, and has not seen this value. ${fix}`,
    ],
  }
}
