import { SERVER } from '../../activity/counts.ts'
import { isRunning, type Mark, type ServerFacts } from '../../activity/fleet/format.ts'
import type { Period } from '../../activity/period.ts'
import type { FleetState, ServerRow } from '../fleet-types.ts'

export interface FleetRoll {
  readonly servers: readonly ServerFacts[]
  readonly marks: readonly Mark[]
  readonly self: string | undefined
  /** The moment at which the servers' states are judged. */
  readonly heardBy: number
}

const RUNNING_ROWS = 1000
const ENDED_ROWS = 20
/** A server that has ended keeps its row for this long, or for the range if that is longer. */
const ENDED_MS = 3_600_000
const ID_IN_NAME = 4

const byName = new Intl.Collator('en', { numeric: true }).compare

function groupBy<T>(all: readonly T[], keyOf: (each: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>()
  for (const each of all) {
    const group = groups.get(keyOf(each)) ?? []
    group.push(each)
    groups.set(keyOf(each), group)
  }
  return groups
}

function rowOf(facts: ServerFacts, { self, heardBy }: FleetRoll, { counts }: Period): ServerRow {
  const { id, name, kind, release, startedAt, heardAt, stopped, policy, controlsCurrent } = facts
  const requests = counts.get(SERVER + id) ?? 0
  return {
    id,
    name,
    kind,
    release,
    startedAt,
    lastHeardAt: heardAt,
    state: isRunning(facts, heardBy) ? 'running' : stopped ? 'stopped' : 'silent',
    self: id === self,
    requests,
    share: requests && Math.min(1, requests / (counts.get('requests') ?? 0)),
    policy,
    controlsCurrent,
  }
}

const markedSince = ({ marks, self }: FleetRoll, start: number): number =>
  marks.filter(([id, , heardAt]) => heardAt >= start && id !== self).length

export function busyServersOf(roll: FleetRoll, { counts, start }: Period): number {
  return roll.servers.filter(({ id }) => counts.has(SERVER + id)).length + markedSince(roll, start)
}

export function serverList(
  roll: FleetRoll,
  period: Period,
): Pick<FleetState, 'servers' | 'unlisted' | 'policies'> {
  const rows = roll.servers.map((facts) => rowOf(facts, roll, period))
  const running = rows.filter(({ state }) => state === 'running')
  for (const namesakes of groupBy(running, ({ name }) => name).values())
    if (namesakes.length > 1) for (const row of namesakes) row.name += ` (${row.id.slice(0, ID_IN_NAME)})`
  running.sort((a, b) => byName(a.name, b.name))
  const endedSince = Math.min(period.start, roll.heardBy - ENDED_MS)
  const ended = rows
    .filter(({ state, lastHeardAt }) => state !== 'running' && lastHeardAt >= endedSince)
    .sort((a, b) => b.lastHeardAt - a.lastHeardAt)
  const servers = [...running.slice(0, RUNNING_ROWS), ...ended.slice(0, ENDED_ROWS)]
  const rest = [...running.slice(RUNNING_ROWS), ...ended.slice(ENDED_ROWS)]
  const listedRequests = servers.reduce((sum, { requests }) => sum + requests, 0)
  const policies = Array.from(
    groupBy(running, ({ policy }) => policy),
    ([policy, group]) => ({ policy, servers: group.map(({ name }) => name) }),
  )
  return {
    servers,
    unlisted: {
      servers:
        rest.filter(({ lastHeardAt }) => lastHeardAt >= period.start).length +
        markedSince(roll, period.start),
      requests: Math.max(0, (period.counts.get('requests') ?? 0) - listedRequests),
    },
    policies: policies.length > 1 ? policies.sort((a, b) => b.servers.length - a.servers.length) : [],
  }
}
