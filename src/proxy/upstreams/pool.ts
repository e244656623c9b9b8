import type { Balance } from '../settings/options.ts'
import type { Health, Upstream } from './upstream.ts'

interface Member {
  readonly upstream: Upstream
  readonly weight: number
  /** Round-robin: how far behind its share of the requests it is. */
  credit: number
}

/** Smooth weighted round-robin: weights 2 and 1 give a, b, a rather than a, a, b. */
function takeTurns(members: readonly Member[]): Member {
  let chosen = members[0]
  let total = 0
  for (const member of members) {
    member.credit += member.weight
    total += member.weight
    if (member.credit > chosen.credit) chosen = member
  }
  chosen.credit -= total
  return chosen
}

function drawLots(members: readonly Member[]): Member {
  let lot = Math.random() * members.reduce((total, { weight }) => total + weight, 0)
  for (const member of members) {
    lot -= member.weight
    if (lot < 0) return member
  }
  return members[0]
}

function leastBusy(members: readonly Member[]): Member {
  const load = ({ upstream, weight }: Member): number => upstream.active / weight
  const least = Math.min(...members.map(load))
  return takeTurns(members.filter((member) => load(member) === least))
}

const CHOOSERS: Record<Balance, (members: readonly Member[]) => Member> = {
  'round-robin': takeTurns,
  random: drawLots,
  'least-connections': leastBusy,
}

/** The upstreams that can serve one route, and how requests are spread over them. */
export class Pool {
  readonly #members: readonly Member[]
  readonly #choose: (members: readonly Member[]) => Member

  constructor(members: readonly { upstream: Upstream; weight: number }[], balance: Balance) {
    this.#members = members.map((member) => ({ ...member, credit: 0 }))
    this.#choose = CHOOSERS[balance]
  }

  /** Trying an unreachable upstream costs little, and spares a lone one that restarts the wait for a probe. */
  pick(tried?: readonly Upstream[]): Upstream | undefined {
    return this.#pickAmong('up', tried) ?? this.#pickAmong('unreachable', tried)
  }

  #pickAmong(health: Health, tried: readonly Upstream[] | undefined): Upstream | undefined {
    const candidates = this.#members.filter(
      ({ upstream }) => upstream.health === health && !tried?.includes(upstream),
    )
    return candidates.length > 0 ? this.#choose(candidates).upstream : undefined
  }
}
