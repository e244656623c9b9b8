import type { Engine } from '../core/engine.ts'
import type { NamedLimit } from '../core/types.ts'
import { rangeHolds } from '../features/controls/ranges.ts'
import { networkOf } from '../features/rate-limit/key-parts.ts'
import { allBans } from './ban-list.ts'
import { banRow, longestFirst } from './ban-rows.ts'
import type { Client } from './client.ts'
import { rangeBansOn } from './client-bans.ts'
import { findAddresses } from './key-search.ts'
import { keyedBy } from './limit-facts.ts'
import { insideTest, overlapTest } from './networks.ts'
import { firstOf, MAX_ROWS } from './paging.ts'
import { type Survey, someBansShown, UNREAD_BANS } from './survey.ts'
import { busiestClients } from './traffic.ts'
import type { Inspection } from './types.ts'
import { readUse } from './use.ts'

const MAX_ADDRESSES = 100

/** The limits by network that count in a range, the bans inside it and around it, and who was seen in it lately. */
export async function surveyRange(
  engine: Engine,
  client: Client,
  limits: readonly NamedLimit[],
): Promise<Survey & Pick<Inspection, 'addresses'>> {
  const { policy } = engine
  const range = client.text
  const network = networkOf(range.split('/')[0])
  const byNetwork = limits.filter((limit) => keyedBy(limit) === 'network')
  const [listed, counted, networks, busiest] = await Promise.all([
    allBans(engine).catch(() => undefined),
    findAddresses(policy, limits, client, 'ip'),
    rangeHolds(network, range)
      ? { places: byNetwork.map((limit) => ({ limit, key: network })), notes: [], answered: true }
      : findAddresses(policy, limits, client, 'network'),
    busiestClients(engine),
  ])
  const overlaps = overlapTest(range)
  const bans = (listed ?? rangeBansOn(policy, range)).filter(({ key }) => overlaps(key))
  const uses = await Promise.all(
    networks.places.map(async (place) => ({ ...place, use: await readUse(policy, place) })),
  )

  // Only the busiest clients are recorded, so the counts of limits by address add the rest.
  const isInside = insideTest(range)
  const requests = new Map(
    busiest.filter(({ name }) => isInside(name)).map((row) => [row.name, row.requests]),
  )
  for (const { key, windows } of await Promise.all(counted.places.map((place) => readUse(policy, place)))) {
    const most = Math.max(requests.get(key) ?? 0, ...windows.map(({ used }) => used))
    if (most > 0) requests.set(key, most)
  }
  const addresses = Array.from(requests, ([address, count]) => ({ address, requests: count }))
  return {
    uses,
    bans: firstOf(bans, MAX_ROWS, longestFirst).map((ban) => banRow(policy, ban)),
    addresses: addresses.sort((a, b) => b.requests - a.requests).slice(0, MAX_ADDRESSES),
    notes: [
      ...counted.notes,
      ...networks.notes,
      ...(listed ? [] : [UNREAD_BANS]),
      ...(bans.length > MAX_ROWS ? [someBansShown(bans.length)] : []),
    ],
    answered: listed !== undefined && counted.answered && networks.answered,
  }
}
