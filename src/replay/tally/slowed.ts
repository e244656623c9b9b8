import type { RequestContext } from '../../core/context.ts'
import type { NamedLimit } from '../../core/types.ts'
import { ByClient, Clients } from './by-client.ts'
import { top } from './ranking.ts'

/** What a limit with `onExceeded` did to one request, or in shadow mode would have done. */
export interface Slowing {
  readonly limit: string
  /** 0 for a challenge. */
  readonly delayMs: number
}

interface Counts {
  challenged: number
  delayed: number
  longestDelayMs: number
}

/** Who would be challenged or delayed. A challenge counts as a refusal too, since nobody in a log solves it. */
export interface Slowed {
  limits: (Counts & { limit: string; isShadow: boolean; clients: number })[]
  topClients: (Counts & { client: string })[]
}

export const slows = ({ challenges, delay }: NamedLimit): boolean => Boolean(challenges || delay)

export function slowingsOf({ earlyResponse, state }: RequestContext): Slowing[] {
  if (earlyResponse) {
    const { reason, limit } = earlyResponse
    return reason === 'challenge' && limit ? [{ limit: limit.name, delayMs: 0 }] : []
  }
  return state.charges
    .filter(({ limit, offer, decision }) => offer || (limit.delay && decision.delayMs > 0))
    .map(({ limit, decision }) => ({ limit: limit.name, delayMs: decision.delayMs }))
}

const none = (): Counts => ({ challenged: 0, delayed: 0, longestDelayMs: 0 })
const totalOf = ({ challenged, delayed }: Counts): number => challenged + delayed

function count(counts: Counts, delayMs: number): void {
  if (delayMs === 0) counts.challenged++
  else counts.delayed++
  counts.longestDelayMs = Math.max(counts.longestDelayMs, delayMs)
}

export class SlowedTable {
  readonly #limits = new Map<string, Counts & { isShadow: boolean; clients: Clients }>()
  readonly #clients = new ByClient<Counts & { client: string }>()

  constructor(limits: readonly { name: string; isShadow: boolean }[]) {
    for (const { name, isShadow } of limits)
      this.#limits.set(name, { ...none(), isShadow, clients: new Clients() })
  }

  add(client: string, slowings: readonly Slowing[]): void {
    for (const { limit, delayMs } of slowings) {
      const counts = this.#limits.get(limit)
      counts?.clients.include(client)
      if (counts) count(counts, delayMs)
    }
    const own = this.#clients.open(client, () => ({ client, ...none() }))
    const delays = slowings.map(({ delayMs }) => delayMs)
    count(own, delays.includes(0) ? 0 : Math.max(...delays))
  }

  results(topCount: number): Slowed {
    return {
      limits: [...this.#limits].map(([limit, each]) => ({ limit, ...each, clients: each.clients.size })),
      topClients: top(
        this.#clients.values(),
        topCount,
        (a, b) => totalOf(b) - totalOf(a) || (a.client < b.client ? -1 : 1),
      ),
    }
  }
}
