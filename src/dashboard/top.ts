import { RANGES } from '../activity/ranges.ts'
import type { Counted, Tally } from '../activity/tops/tally.ts'
import type { AgentDetail } from '../activity/tops/tops.ts'
import { HeadgateError, wrongValue } from '../base/errors.ts'
import { readChoice, readObject } from '../base/fields.ts'
import type { Engine } from '../core/engine.ts'
import type { AgentRow, Top, TopList, TopQuery, TopRow } from './fleet-types.ts'
import { heaviest } from './view/heaviest.ts'
import { type View, viewOf } from './view/view.ts'

const MAX_COUNT = 100
const AGENT_ROWS = 5

type Query = { [Field in keyof TopQuery]-?: NonNullable<TopQuery[Field]> }

export function readTopQuery(query: TopQuery): Query {
  const { range = '2m', count = 10, by = 'requests' } = readObject(query, [], ['range', 'count', 'by'])
  if (!Number.isInteger(count) || count < 1 || count > MAX_COUNT)
    wrongValue(['count'], count, `a whole number from 1 to ${MAX_COUNT}`)
  return {
    range: readChoice(range, ['range'], RANGES),
    count,
    by: readChoice(by, ['by'], ['requests', 'refused']),
  }
}

const rowOf = ({ name, requests, refused }: Counted): TopRow => ({ name, requests, refused })

function agentRowOf(entry: Counted & { detail?: AgentDetail }): AgentRow {
  const { addresses, routes, networks } = entry.detail as AgentDetail
  return {
    ...rowOf(entry),
    addresses: Math.min(addresses.count, Math.max(entry.requests, entry.refused)),
    addressesExact: addresses.isExact,
    routes: heaviest(routes.heaviest(AGENT_ROWS).rows, 'requests', AGENT_ROWS).map(rowOf),
    networks: heaviest(networks.all, 'requests', AGENT_ROWS).map(rowOf),
  }
}

export function topIn(view: View, { range, count, by }: Query): Top {
  const period = view.period(range)
  const tops = period.tops()
  const listOf = ({ all, shortBy }: Tally): TopList => ({
    rows: heaviest(all, by, count).map(rowOf),
    shortBy,
  })
  return {
    now: view.now,
    range,
    start: period.topsStart,
    scope: view.scope,
    servers: view.busyServers(period),
    problems: view.problems,
    requests: tops.requests,
    refused: tops.refused,
    clients: listOf(tops.clients),
    users: listOf(tops.users),
    networks: listOf(tops.networks),
    agents: { rows: heaviest(tops.agents.all, by, count).map(agentRowOf), shortBy: tops.agents.shortBy },
    routes: listOf(tops.routes),
  }
}

/** With `fleet` it reads the store, so it needs no running server. It rejects if that is all it has, and it fails. */
export async function topOf(engine: Engine, query: TopQuery = {}): Promise<Top> {
  const checked = readTopQuery(query)
  const view = await viewOf(engine)
  if (!view) {
    const fix = 'Set fleet: true on every server, or ask one server with --admin.'
    throw new HeadgateError('FLEET_REQUIRED', `Only a fleet keeps its traffic in the store. ${fix}`)
  }
  if (view.failure) throw view.failure
  return topIn(view, checked)
}
