import type { CompiledPolicy } from '../../core/types.ts'
import { EVERY_KEY } from '../../features/controls/control.ts'
import { type Client, lacksScheme, type Place } from '../client.ts'
import { keyedBy } from '../limit-facts.ts'
import { isInUse, readUse } from '../use.ts'

/** Any text can be a name, so a misspelt one, or a user given for an organisation, shows only by having no count. */
export async function unseenNotes(policy: CompiledPolicy, client: Client, place: Place): Promise<string[]> {
  const { limit, key } = place
  if (client.kind !== 'key' || key === EVERY_KEY || keyedBy(limit) === 'global') return []
  // A token without its scheme has a note of its own, and another server's memory may hold a count that this one lacks.
  if (lacksScheme(client, limit) || (policy.store.shared && !limit.store.shared)) return []
  const use = await readUse(policy, place)
  if (!use.answered || isInUse(use) || use.history.length > 0) return []
  return [
    `Limit "${limit.name}" has no count for ${key} now. If you expected one, check the spelling. The limit counts by ${keyedBy(limit)}.`,
  ]
}
