// What the servers have seen lately, which no store of counts can tell.

import type { Engine } from '../core/engine.ts'
import type { TopRow } from '../dashboard/fleet-types.ts'
import { recentRefusals } from '../dashboard/refusals.ts'
import { topOf } from '../dashboard/top.ts'
import type { Client } from './client.ts'
import type { RefusalRow } from './types.ts'

const MAX_REFUSALS = 100

export async function refusalsOf(
  engine: Engine,
  { network }: Client,
  keys: ReadonlySet<string>,
): Promise<{ refusals: RefusalRow[] | null; notes: string[]; answered: boolean }> {
  const users = [...keys].flatMap((key) => (key.startsWith('user:') ? key.slice('user:'.length) : []))
  const { scope, refusals, problems } = await recentRefusals(engine, {
    keys: [...keys, ...users],
    range: network,
  })
  const rows = refusals.slice(0, MAX_REFUSALS).map((group) => {
    const { time, type, reason, status, method, path, limit, key, address, count } = group
    return { time, type, reason, status, method, path, limit, key, address, count } as RefusalRow
  })
  return {
    refusals: scope && rows,
    notes: problems.map(({ message }) => message),
    answered: problems.every(({ kind }) => kind !== 'store'),
  }
}

/** Of the last hour. None where nothing records, or the store does not answer, which `refusalsOf` reports. */
export const busiestClients = (engine: Engine): Promise<TopRow[]> =>
  topOf(engine, { range: '1h', count: 100 }).then(
    ({ clients }) => clients.rows,
    () => [],
  )
