import { nodeModule } from '../../base/runtime.ts'
import { keepAlive } from '../../core/lifecycle/wait-until.ts'
import { normalAddress } from '../../request/address.ts'
import { groupsOf } from '../../request/ipv6.ts'

type Resolver = import('node:dns/promises').Resolver

const MAX_REMEMBERED = 10_000
const MAX_IN_FLIGHT = 16
const MAX_A_SECOND = 20
const MAX_NAMES = 3
const TIMEOUT_MS = 2000
const CONFIRMED_MS = 86_400_000
const DENIED_MS = 3_600_000
const RETRY_MS = 60_000

interface Answer {
  /** The address's names that lead back to it. Nothing while DNS has not answered. */
  readonly names: readonly string[] | undefined
  readonly until: number
}

export const isInDomain = (name: string, domain: string): boolean => name.endsWith(`.${domain}`)

function reverseNameOf(address: string): string {
  if (!address.includes(':')) return `${address.split('.').reverse().join('.')}.in-addr.arpa`
  const digits = groupsOf(address).flatMap((group) => [...group.toString(16).padStart(4, '0')])
  return `${digits.reverse().join('.')}.ip6.arpa`
}

/** That there is no such record is an answer. A timeout or a server's failure is none. */
function noRecords(error: { code?: string }): string[] {
  if (error.code === 'ENOTFOUND' || error.code === 'ENODATA') return []
  throw error
}

/** Reverse and forward look-ups, which no request waits for. */
export class DnsCheck {
  /** Apart from the others, so that a flood of impostors pushes out no real bot. */
  readonly #confirmed = new Map<string, Answer>()
  readonly #others = new Map<string, Answer>()
  readonly #resolver: Resolver
  readonly #domains: readonly string[]
  #inFlight = 0
  #second = 0
  #started = 0

  private constructor(resolver: Resolver, domains: readonly string[]) {
    this.#resolver = resolver
    this.#domains = domains
  }

  /** Nothing where the runtime has no DNS. No `servers` means the system's. */
  static open(servers: readonly string[], domains: readonly string[]): DnsCheck | undefined {
    const dns = nodeModule('node:dns/promises') as typeof import('node:dns/promises') | undefined
    if (!dns) return undefined
    const resolver = new dns.Resolver({ timeout: TIMEOUT_MS, tries: 1 })
    if (servers.length > 0) resolver.setServers(servers)
    return new DnsCheck(resolver, domains)
  }

  /** What is known now. It starts a look-up if one is due and there is room for it. */
  namesOf(address: string, now: number, platform: unknown): readonly string[] | undefined {
    const known = this.#confirmed.get(address) ?? this.#others.get(address)
    if ((!known || now >= known.until) && this.#takeTurn(now)) {
      // An old answer stands until there is a new one.
      this.#remember(address, { names: known?.names, until: now + RETRY_MS })
      keepAlive(platform, this.#lookUp(address, now))
    }
    return known?.names
  }

  close(): void {
    this.#resolver.cancel()
  }

  #takeTurn(now: number): boolean {
    const second = Math.floor(now / 1000)
    if (second !== this.#second) this.#started = 0
    this.#second = second
    return this.#inFlight < MAX_IN_FLIGHT && this.#started++ < MAX_A_SECOND
  }

  #remember(address: string, answer: Answer): void {
    this.#confirmed.delete(address)
    this.#others.delete(address)
    const table = answer.names?.length ? this.#confirmed : this.#others
    if (table.size >= MAX_REMEMBERED) table.delete(table.keys().next().value as string)
    table.set(address, answer)
  }

  async #lookUp(address: string, now: number): Promise<void> {
    const resolver = this.#resolver
    this.#inFlight++
    try {
      const claimed = await resolver.resolvePtr(reverseNameOf(address)).catch(noRecords)
      // Whoever owns an address chooses its name, so no name outside the makers' domains is looked up.
      const candidates = claimed
        .map((name) => name.toLowerCase().replace(/\.$/, ''))
        .filter((name) => this.#domains.some((domain) => isInDomain(name, domain)))
      const names: string[] = []
      for (const name of candidates.slice(0, MAX_NAMES)) {
        const lookUp = address.includes(':') ? resolver.resolve6(name) : resolver.resolve4(name)
        if ((await lookUp.catch(noRecords)).some((each) => normalAddress(each) === address)) names.push(name)
      }
      this.#remember(address, { names, until: now + (names.length > 0 ? CONFIRMED_MS : DENIED_MS) })
    } catch {
      // The entry that was made at the start holds back the next try.
    } finally {
      this.#inFlight--
    }
  }
}
