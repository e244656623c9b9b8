import { FieldError } from '../../base/errors.ts'
import type { Engine } from '../../core/engine.ts'
import type { NamedLimit } from '../../core/types.ts'
import { nameOf, ownerOf } from '../api-key.ts'
import { type Client, conceals, placesOf } from '../client.ts'
import { keyedBy } from '../limit-facts.ts'
import { hasState, readUse } from '../use.ts'

/** Throws where an API key is given for a limit that keeps its keys readable, and would store it as it is. */
export async function refuseSecret(engine: Engine, client: Client, limit: NamedLimit): Promise<void> {
  const { policy } = engine
  if (!client.mayBeSecret || limit.by.some(conceals)) return
  const isCounted = async (limits: NamedLimit[]): Promise<boolean> =>
    (await Promise.all(placesOf(policy, client, limits).map((place) => readUse(policy, place)))).some(
      hasState,
    )
  if (await isCounted([limit])) return
  const owner = await ownerOf(engine, client).catch(() => undefined)
  // A function may well count by the same name as this limit.
  const bySecret = [...policy.limits.byName.values()].filter(
    ({ by: [part] }) => conceals(part) && part.kind !== 'function',
  )
  if (!owner && !(await isCounted(bySecret))) return
  const name = owner && nameOf(owner, limit.by[0])
  const fix = name ? `Give ${name}.` : 'Give the value that it counts by.'
  throw new FieldError(
    'INVALID_KEY',
    ['client'],
    `is an API key, but limit "${limit.name}" counts by ${keyedBy(limit)}. ${fix}`,
  )
}
