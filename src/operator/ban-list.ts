import type { Engine } from '../core/engine.ts'
import { listBans } from '../features/controls/bans.ts'
import { banRow, joinSiteBans, type ListedBan, longestFirst, withReasons } from './ban-rows.ts'
import { isAmong, keysNamed } from './client.ts'
import { overlapTest, spellNetwork } from './networks.ts'
import { MAX_ROWS, pager } from './paging.ts'
import type { BanList, BanQuery, BanRow } from './types.ts'

/** Listing scans a shared store's keys, so callers at one time share a scan. */
const scans = new WeakMap<Engine, Promise<readonly ListedBan[]>>()

export function allBans(engine: Engine): Promise<readonly ListedBan[]> {
  const running = scans.get(engine)
  if (running) return running
  const scan = listBans(engine)
    .then((bans) => joinSiteBans(engine.policy, bans))
    .finally(() => scans.get(engine) === scan && scans.delete(engine))
  scans.set(engine, scan)
  return scan
}

/** A scan that began before a change may have missed it. */
export const forgetBanScan = (engine: Engine): void => void scans.delete(engine)

function keyTest({ policy }: Engine, search: string): (key: string) => boolean {
  if (search === '') return () => true
  const network = spellNetwork(search.trim())
  const overlaps = network ? overlapTest(network) : undefined
  const named = keysNamed(policy, network ?? search)
  return (key) => key.includes(search) || isAmong(named, key) || overlaps?.(key) === true
}

async function matching(engine: Engine, search = ''): Promise<ListedBan[]> {
  const matches = keyTest(engine, search)
  return (await allBans(engine)).filter(({ key }) => matches(key))
}

const rowsOf = (engine: Engine, bans: ListedBan[]): Promise<BanRow[]> =>
  withReasons(
    engine,
    bans.map((ban) => banRow(engine.policy, ban)),
  )

export async function findBans(engine: Engine, query: BanQuery = {}): Promise<BanList> {
  const cut = pager(query, MAX_ROWS)
  const found = await matching(engine, query.search)
  return { total: found.length, bans: await rowsOf(engine, cut(found, longestFirst)) }
}

/** Without pages, each of which would scan the store again. */
export async function findAllBans(engine: Engine, search?: string): Promise<BanRow[]> {
  return rowsOf(engine, (await matching(engine, search)).sort(longestFirst))
}
