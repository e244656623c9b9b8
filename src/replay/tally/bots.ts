import { HeadgateError } from '../../base/errors.ts'
import { FOLDER, folderOf } from '../../core/policy/source.ts'
import type { BotCatalog } from '../../features/bots/catalog.ts'
import { createEngine } from '../../gate/engine.ts'
import type { Policy } from '../../policy/types.ts'
import type { LogRecord } from '../record.ts'
import { ByClient, Clients } from './by-client.ts'
import { byName, top } from './ranking.ts'
import type { Outcome } from './tally.ts'

export interface BotTraffic {
  requests: number
  refused: number
  clients: number
}

export interface NamedBotTraffic extends BotTraffic {
  name: string
  class: string
  /** Requests. Null for a bot whose ranges were not given. */
  verified: number | null
  impostors: number | null
}

export interface BotResults {
  /** `none` is every request that is no bot's. */
  classes: (BotTraffic & { class: string })[]
  names: NamedBotTraffic[]
  /** The clients that most often named a bot from outside its ranges. */
  impostors: { client: string; name: string; requests: number; refused: number }[]
}

class Traffic {
  requests = 0
  refused = 0
  verified = 0
  impostors = 0
  readonly clients = new Clients()

  get totals(): BotTraffic {
    return { requests: this.requests, refused: this.refused, clients: this.clients.size }
  }
}

function count(table: Map<string, Traffic>, name: string, { client, isRefused }: Outcome): Traffic {
  const traffic = table.get(name) ?? new Traffic()
  table.set(name, traffic)
  traffic.requests++
  if (isRefused) traffic.refused++
  traffic.clients.include(client)
  return traffic
}

const busiest = (table: Map<string, Traffic>): [string, Traffic][] =>
  [...table].sort(([a, one], [b, other]) => other.requests - one.requests || (a < b ? -1 : 1))

/** Counts a log's requests by bot. It verifies by the policy's `botRanges`, whether or not the policy would. */
export class BotTally {
  readonly #catalog: BotCatalog
  readonly #classes = new Map<string, Traffic>()
  readonly #names = new Map<string, Traffic>()
  readonly #impostors = new ByClient<BotResults['impostors'][0]>()

  /** Throws for a range file that cannot be used, since a report of no impostors would mislead. */
  constructor(policy: Policy) {
    const verifying = {
      botRanges: policy.botRanges,
      bots: { verify: true },
      onWarning() {},
      [FOLDER]: folderOf(policy),
    }
    const { botCatalog, lists } = createEngine(verifying, { inMemory: true }).policy
    for (const { name, list } of lists.sources)
      if (list?.fault) throw new HeadgateError('LIST_FAILED', `The list ${name} ${list.fault}.`)
    this.#catalog = botCatalog
  }

  add({ userAgent = '' }: LogRecord, outcome: Outcome): void {
    const bot = this.#catalog.claimOf(userAgent)
    count(this.#classes, bot?.class ?? 'none', outcome)
    if (!bot) return
    const traffic = count(this.#names, bot.name, outcome)
    const verification = this.#catalog.verify(bot, outcome.address)
    if (verification === 'verified') traffic.verified++
    if (verification !== 'impostor') return
    traffic.impostors++
    const { client, isRefused } = outcome
    const { name } = bot
    const impostor = this.#impostors.open(`${name} ${client}`, () => ({
      client,
      name,
      requests: 0,
      refused: 0,
    }))
    impostor.requests++
    if (isRefused) impostor.refused++
  }

  results(topCount: number): BotResults {
    return {
      classes: busiest(this.#classes).map(([name, { totals }]) => ({ class: name, ...totals })),
      names: busiest(this.#names).map(([name, { totals, verified, impostors }]) => ({
        name,
        class: this.#catalog.named(name)?.class ?? 'other',
        ...totals,
        ...(verified + impostors > 0 ? { verified, impostors } : { verified: null, impostors: null }),
      })),
      impostors: top(
        this.#impostors.values(),
        topCount,
        (a, b) => b.requests - a.requests || byName(a.name, b.name) || byName(a.client, b.client),
      ),
    }
  }
}
