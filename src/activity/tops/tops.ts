import { detached } from '../../base/detached.ts'
import { Distinct } from './distinct.ts'
import { foldLightest } from './routes.ts'
import { type Row, Tally, type TallyData } from './tally.ts'

export const LISTS = ['clients', 'users', 'networks', 'routes', 'shadowed'] as const

export type AgentData = readonly [...Row, addresses: string, routes: readonly Row[], networks: readonly Row[]]

/** `Tops` as plain data. */
export interface TopsData extends Readonly<Record<(typeof LISTS)[number], TallyData>> {
  readonly requests: number
  readonly refused: number
  readonly agents: TallyData<AgentData>
}

/** How many rows to keep: in each list, of user agents, and of each user agent's routes and networks. */
export interface TopsSize {
  readonly rows: number
  readonly agents: number
  readonly agentRows: number
}

const OPEN: TopsSize = { rows: 1000, agents: 200, agentRows: 20 }

export class AgentDetail {
  readonly addresses: Distinct = new Distinct()
  readonly routes: Tally = new Tally(OPEN.agentRows, foldLightest)
  readonly networks: Tally = new Tally(OPEN.agentRows)
}

/** Who sent the most, and for what, over some stretch of time. */
export class Tops {
  requests = 0
  refused = 0
  readonly clients: Tally = new Tally(OPEN.rows)
  readonly users: Tally = new Tally(OPEN.rows)
  readonly networks: Tally = new Tally(OPEN.rows)
  readonly routes: Tally = new Tally(OPEN.rows, foldLightest)
  /** Would-be refusals, with the limit's name and a line break before each key. */
  readonly shadowed: Tally = new Tally(OPEN.rows)
  readonly agents: Tally<AgentDetail> = new Tally(OPEN.agents)

  addAgent(name: string, requests: number, refused: number): AgentDetail {
    const entry = this.agents.add(name, requests, refused)
    entry.detail ??= new AgentDetail()
    return entry.detail
  }

  addAll(data: TopsData): this {
    this.requests += data.requests
    this.refused += data.refused
    for (const list of LISTS) this[list].addAll(data[list])
    this.agents.shortBy += data.agents.shortBy
    for (const [name, requests, refused, addresses, routes, networks] of data.agents.rows) {
      const detail = this.addAgent(name, requests, refused)
      detail.addresses.addAll(addresses)
      for (const row of routes) detail.routes.add(...row)
      for (const row of networks) detail.networks.add(...row)
    }
    return this
  }

  data({ rows, agents, agentRows }: TopsSize): TopsData {
    const heaviest = this.agents.heaviest(agents)
    const agentData = heaviest.rows.map(({ name, requests, refused, detail }): AgentData => {
      const { addresses, routes, networks } = detail as AgentDetail
      const lists = [routes.data(agentRows).rows, networks.data(agentRows).rows] as const
      return [detached(name), requests, refused, addresses.text, ...lists]
    })
    return {
      requests: this.requests,
      refused: this.refused,
      clients: this.clients.data(rows),
      users: this.users.data(rows),
      networks: this.networks.data(rows),
      routes: this.routes.data(rows),
      shadowed: this.shadowed.data(rows),
      agents: { rows: agentData, shortBy: heaviest.shortBy },
    }
  }
}
