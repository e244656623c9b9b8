// What the servers have seen lately. The recorder cannot be searched yet, so this gives none.

import type { Engine } from '../core/engine.ts'
import type { TopRow } from '../dashboard/fleet-types.ts'
import type { Client } from './client.ts'
import type { RefusalRow } from './types.ts'

export async function refusalsOf(
  _engine: Engine,
  _client: Client,
  _keys: ReadonlySet<string>,
): Promise<{ refusals: RefusalRow[] | null; notes: string[]; answered: boolean }> {
  return { refusals: null, notes: [], answered: true }
}

export const busiestClients = async (_engine: Engine): Promise<TopRow[]> => []
