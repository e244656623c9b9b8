import { type EventGroup, EventLog } from '../activity/event-log.ts'
import type { Engine } from '../core/engine.ts'
import { readAddressList } from '../request/address.ts'
import type { RecentRefusals, RefusalQuery } from './fleet-types.ts'
import { viewOf } from './view/view.ts'

/** The latest refusals of one client, key or range, on any server of the fleet. */
export async function recentRefusals(
  engine: Engine,
  { keys = [], range }: RefusalQuery,
): Promise<RecentRefusals> {
  const isInRange = range === undefined ? undefined : readAddressList(range, ['range'])
  const matches = ({ topic, key, client, address, user }: EventGroup): boolean =>
    topic === 'refusals' &&
    (keys.some((each) => [key, client, address, user].includes(each)) || isInRange?.(address) === true)
  const view = await viewOf(engine)
  return {
    scope: view?.scope ?? null,
    refusals: new EventLog().addAll(view?.events.flat().filter(matches) ?? []).groups,
    problems: view?.problems ?? [],
  }
}
