import type { RequestContext } from '../../core/context.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { groupsOf } from '../../request/ipv6.ts'
import { shorten } from '../shorten.ts'
import { namingMatch, routeFor } from './routes.ts'
import { type Counted, largestOf, split } from './tally.ts'
import { Tops } from './tops.ts'

const MAX_TEXT = 200
const MAX_ENTRIES = 4096
const DETAILED_AGENTS = 100
const NETWORK_BITS = 48

interface Path extends Counted {
  readonly match: Match | undefined
}

interface Agent extends Counted {
  readonly clients: Map<string, Counted>
  readonly paths: Map<string, Path>
}

/** The /24 or /48 of a client, or the client itself where `ipv6Prefix` makes it wider. */
function networkOf(client: string): string {
  if (!client.includes(':')) return `${client.slice(0, client.lastIndexOf('.'))}.0/24`
  const [address, prefix] = client.split('/')
  if (Number(prefix) < NETWORK_BITS) return client
  const groups = groupsOf(address).slice(0, NETWORK_BITS / 16)
  while (groups.at(-1) === 0) groups.pop()
  return `${groups.map((group) => group.toString(16)).join(':')}::/${NETWORK_BITS}`
}

/** The hot path of the top lists. A request costs three look-ups, and networks and routes are worked out in bulk. */
export class Sightings {
  #tops = new Tops()
  #agents = new Map<string, Agent>()
  #entries = 0

  add(context: RequestContext, requests: number, refused: number): void {
    const name = shorten(context.view.header('user-agent') ?? '', MAX_TEXT)
    let agent = this.#agents.get(name)
    if (!agent) {
      agent = { name, requests: 0, refused: 0, clients: new Map(), paths: new Map() }
      this.#agents.set(name, agent)
      this.#entries++
    }
    agent.requests += requests
    agent.refused += refused

    const { client } = context
    if (client !== undefined) {
      let entry = agent.clients.get(client)
      if (!entry) {
        entry = { name: client, requests: 0, refused: 0 }
        agent.clients.set(client, entry)
        this.#entries++
      }
      entry.requests += requests
      entry.refused += refused
    }

    const { target, matches } = context.beforeRewrite ?? context
    if (target) {
      const path = shorten(target.path, MAX_TEXT)
      let entry = agent.paths.get(path)
      if (!entry) {
        entry = { name: path, requests: 0, refused: 0, match: namingMatch(matches) }
        agent.paths.set(path, entry)
        this.#entries++
      }
      entry.requests += requests
      entry.refused += refused
    }
    if (this.#entries >= MAX_ENTRIES) this.#sortOut()
  }

  addUser(id: string, requests: number, refused: number): void {
    this.#tops.users.add(shorten(id, MAX_TEXT), requests, refused)
  }

  addShadowed(limit: string | undefined, key: string | undefined): void {
    this.#tops.shadowed.add(`${limit}\n${key}`, 0, 1)
  }

  /** Gives all that it has seen, and begins again. */
  take(): Tops {
    this.#sortOut()
    const tops = this.#tops
    this.#tops = new Tops()
    return tops
  }

  #sortOut(): void {
    const [heavy, light] = split([...this.#agents.values()], DETAILED_AGENTS)
    this.#agents = new Map()
    this.#entries = 0
    this.#tops.agents.shortBy += largestOf(light)
    for (const agent of heavy) this.#enter(agent, true)
    for (const agent of light) this.#enter(agent, false)
  }

  #enter(agent: Agent, isListed: boolean): void {
    const tops = this.#tops
    const detail = isListed ? tops.addAgent(agent.name, agent.requests, agent.refused) : undefined
    tops.requests += agent.requests
    tops.refused += agent.refused
    for (const { name, requests, refused } of agent.clients.values()) {
      const network = tops.networks.add(networkOf(name), requests, refused).name
      tops.clients.add(name, requests, refused)
      detail?.networks.add(network, requests, refused)
      detail?.addresses.add(name)
    }
    for (const { name, requests, refused, match } of agent.paths.values()) {
      const route = tops.routes.add(routeFor(name, match), requests, refused).name
      detail?.routes.add(route, requests, refused)
    }
  }
}
