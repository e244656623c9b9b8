import { isbot } from 'isbot'
import { readClock } from '../../base/clock.ts'
import { detached } from '../../base/detached.ts'
import { wrongValue } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import { readMatching, readSome } from '../../core/policy/values.ts'
import type { Policy } from '../../core/types.ts'
import { spellAddress } from '../../request/address.ts'
import type { RangeLists } from '../ip-lists/lists.ts'
import { type Ranges, readRanges } from '../ip-lists/ranges.ts'
import { DnsCheck, isInDomain } from './dns.ts'
import { BOT_CLASSES, type KnownBot, knownBots } from './known-bots.ts'

export type Verification = 'verified' | 'impostor' | 'unverified'

export interface Bot extends KnownBot {
  /** Only under `verify`. */
  readonly ranges?: Ranges | undefined
  /** Whether this policy has a way to verify it. */
  readonly isVerifiable?: boolean
}

/** What the `bot` condition takes besides a name. */
export const BOT_WORDS: readonly string[] = ['any', 'none', 'verified', 'impostor', ...BOT_CLASSES]

/** A bot that has no name here. */
export const UNNAMED: Bot = { name: 'other', class: 'other', token: '' }

/** No real user agent is longer, and the bot list's cost grows with the text. */
export const MAX_USER_AGENT = 512
const MAX_CACHED = 2000
const OWN_NAME = /^[a-z][\w.-]{2,39}$/i

function readDnsServers(value: Policy['botDns']): string[] | undefined {
  if (value === false) return undefined
  return readSome(value, ['botDns'], (server: string, path) =>
    typeof server === 'string' &&
    spellAddress(server) &&
    !/:0+$|%/.test(server) &&
    Number(/(?:^[\d.]+|\]):(\d+)$/.exec(server)?.[1] ?? 53) < 65_536
      ? server
      : wrongValue(path, server, 'false, or the address of a DNS server, such as 10.0.0.2 or 10.0.0.2:5353'),
  )
}

/** It takes a policy whose rules have not been checked yet. */
export const asksToVerify = (policy: Policy): boolean =>
  [policy, policy.rules].flat().some((fields) => Object(Object(fields).bots).verify === true)

/** The bots that one policy knows, and its ways to verify them. */
export class BotCatalog {
  /** Whether any `bots` of the policy has `verify`. Without it nothing is fetched or looked up. */
  readonly verifies: boolean
  readonly dnsServers: readonly string[] | undefined
  dns: DnsCheck | undefined
  readonly #policy: Policy
  readonly #lists: RangeLists
  readonly #claims = new Map<string, Bot | null>()
  #all: readonly Bot[] | undefined

  constructor(policy: Policy, lists: RangeLists) {
    this.#policy = policy
    this.#lists = lists
    this.verifies = asksToVerify(policy)
    this.dnsServers = readDnsServers(policy.botDns)
    if (this.verifies || policy.botRanges !== undefined) this.#all = this.#read()
  }

  get all(): readonly Bot[] {
    this.#all ??= this.#read()
    return this.#all
  }

  named(name: string): Bot | undefined {
    return this.all.find((bot) => bot.name === name)
  }

  /** The bot that a user agent says it is. Nothing for a browser's. */
  claimOf(userAgent: string): Bot | undefined {
    const text = userAgent.slice(0, MAX_USER_AGENT)
    let claim = this.#claims.get(text)
    if (claim === undefined) {
      const agent = text.toLowerCase()
      claim =
        this.all.find(
          ({ token, name }) => agent.includes(token) || (name.endsWith('bot') && agent.includes(name)),
        ) ?? (isbot(agent) ? UNNAMED : null)
      if (this.#claims.size >= MAX_CACHED) this.#claims.clear()
      this.#claims.set(detached(text), claim)
    }
    return claim ?? undefined
  }

  /** By what is known now. It starts the fetch or the look-up that would tell more, and waits for neither. */
  verify(
    { ranges, domains, isVerifiable }: Bot,
    address: string | undefined,
    platform?: unknown,
  ): Verification {
    // A log may name a client by its host name.
    if (!isVerifiable || address === undefined || !spellAddress(address)) return 'unverified'
    for (const source of ranges?.sources ?? []) this.#lists.demand(source, platform)
    const isListed = ranges?.has(address)
    if (isListed) return 'verified'
    const names = domains && this.dns?.namesOf(address, readClock(this.#policy.clock) ?? Date.now(), platform)
    if (names?.some((name) => domains?.some((domain) => isInDomain(name, domain)))) return 'verified'
    return isListed === false || names ? 'impostor' : 'unverified'
  }

  /** Keeps the answers that the policy before it had, if it asked the same servers. */
  start(earlier: BotCatalog | undefined, isOffline: boolean): void {
    const servers = this.verifies && !isOffline ? this.dnsServers : undefined
    if (servers && earlier?.dns && servers.join() === earlier.dnsServers?.join()) {
      this.dns = earlier.dns
      return
    }
    earlier?.stop()
    if (servers)
      this.dns = DnsCheck.open(
        servers,
        knownBots().flatMap(({ domains = [] }) => domains),
      )
  }

  stop(): void {
    this.dns?.close()
    this.dns = undefined
  }

  #read(): Bot[] {
    const { verifies } = this
    const { botRanges = {} } = this.#policy
    const lists = verifies ? this.#lists : undefined
    const given = new Map<string, Ranges>()
    for (const [name, value] of Object.entries(readObject(botRanges, ['botRanges']))) {
      const path = ['botRanges', name]
      const expected = "under a bot's name, such as googlebot, of 3 to 40 letters, digits or _ . -"
      if (BOT_WORDS.includes(readMatching(name, path, OWN_NAME, expected).toLowerCase()))
        wrongValue(path, name, expected)
      if (readSome(value, path, String).length === 0)
        wrongValue(path, value, 'a URL, a file or a list of ranges')
      given.set(name.toLowerCase(), readRanges(value, path, lists))
    }
    const known = knownBots()
    const own = [...given.keys()]
      .filter((name) => known.every((bot) => bot.name !== name))
      .map((name): KnownBot => ({ name, class: 'other', token: name }))
    return [...own, ...known].map((bot): Bot => {
      if (!verifies) return bot
      // The policy's own ranges decide alone.
      if (given.has(bot.name))
        return { ...bot, ranges: given.get(bot.name), domains: undefined, isVerifiable: true }
      const ranges = bot.url === undefined ? undefined : readRanges(bot.url, ['bots'], lists, true)
      return { ...bot, ranges, isVerifiable: Boolean(ranges ?? (bot.domains && this.dnsServers)) }
    })
  }
}
