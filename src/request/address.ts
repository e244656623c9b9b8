import { detached } from '../base/detached.ts'
import { type FieldPath, wrongValue } from '../base/errors.ts'
import { readList } from '../base/fields.ts'
import { groupsOf, networkOf, spellIpv6 } from './ipv6.ts'
import { isLocalNat64, isNat64, isTranslatable, lastIpv4 } from './nat64.ts'

export const OCTET = '(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)'
const IPV4 = new RegExp(`^${OCTET}(?:\\.${OCTET}){3}$`)
const LONGEST_ADDRESS = 100
const MAX_CACHED = 4096

/** Parsing IPv6 costs more than the rest of a check, and a client's requests come in runs. */
function cached<T>(compute: (text: string) => T): (text: string) => T {
  const results = new Map<string, T>()
  return (text) => {
    let result = results.get(text)
    if (result === undefined) {
      if (results.size >= MAX_CACHED) results.clear()
      const own = detached(text)
      result = compute(own)
      results.set(own, result)
    }
    return result
  }
}

const readIpv6 = cached((text): string => {
  // ::1.2.3.4 is an older way to write ::ffff:1.2.3.4.
  const address = spellIpv6(text.replace(/%.*/s, '').replace(/^::(?=\d+\.)/, '::ffff:')) ?? ''
  return /^::ffff:\w+:\w+$/.test(address) ? lastIpv4(address) : address
})

/** The one spelling of an address: no port, brackets or zone, and IPv4-mapped as IPv4. Nothing for other text. */
export function spellAddress(text: string): string | undefined {
  if (IPV4.test(text)) return text
  if (text.length > LONGEST_ADDRESS || !text.includes(':')) return undefined
  const [, ipv4, bracketed] = /^(?:::ffff:)?([\d.]+\.\d+)(?::\d+)?$|^\[(.+)\](?::\d+)?$/.exec(text) ?? []
  if (ipv4) return IPV4.test(ipv4) ? ipv4 : undefined
  return readIpv6(bracketed ?? text) || undefined
}

const readNat64 = cached((ipv6): string => {
  const ipv4 = isNat64(ipv6) && lastIpv4(ipv6)
  return ipv4 && isTranslatable(ipv4) ? ipv4 : ipv6
})

/** The IPv4 address inside a NAT64 address that `spellAddress` gave. Any other address stands as it is. */
export function withoutNat64(address: string): string {
  return address.startsWith('64:ff9b::') ? readNat64(address) : address
}

/** A client's address: in its one spelling, and as it was before any NAT64 translator. Nothing for other text. */
export function normalAddress(text: string): string | undefined {
  const address = spellAddress(text)
  return address && withoutNat64(address)
}

/** Returns a function from a normal address to its client: itself for IPv4, and its network for IPv6. */
export function clientGrouping(ipv6Prefix: number): (address: string) => string {
  const grouped = cached((address): string => {
    // A log may name a client in any way.
    const ipv6 = ipv6Prefix < 128 && spellIpv6(address)
    if (!ipv6) return address
    const network = networkOf(ipv6, ipv6Prefix)
    // Each of a translator's addresses is another IPv4 client. The network's own still names a ban on the network.
    return isLocalNat64(ipv6) && !network.startsWith(`${ipv6}/`) ? ipv6 : network
  })
  return (address) =>
    address.includes(':') && address.length <= LONGEST_ADDRESS ? grouped(address) : address
}

/** An address as a number, with a leading bit that keeps IPv4 and IPv6 apart. 0 for a host name. */
const bitsOf = cached((text): bigint => {
  const address = spellAddress(text)
  if (!address) return 0n
  const [parts, width] = address.includes(':') ? [groupsOf(address), 16n] : [address.split('.'), 8n]
  let bits = 1n
  for (const part of parts) bits = (bits << width) | BigInt(part)
  return bits
})

const NAMED_RANGES: Record<string, readonly string[]> = {
  loopback: ['127.0.0.0/8', '::1'],
  private: ['127.0.0.0/8', '::1', '10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7'],
}

export type AddressTest = (address: string | undefined) => boolean

/** V8 hashes a BigInt by its low 64 bits, in which the hosts of a long IPv6 list are often equal. */
const spread = (network: bigint): bigint => network ^ (network >> 64n)

/** Networks by their number of host bits. A test costs one look-up for each prefix length in use. */
class NetworkSet {
  readonly #ipv4 = new Map<bigint, Set<bigint>>()
  readonly #ipv6 = new Map<bigint, Set<bigint>>()

  add(address: string, hostBits: number): void {
    const isIpv6 = address.includes(':')
    const networks = isIpv6 ? this.#ipv6 : this.#ipv4
    const shift = BigInt(hostBits)
    const network = bitsOf(address) >> shift
    networks.set(shift, (networks.get(shift) ?? new Set<bigint>()).add(isIpv6 ? spread(network) : network))
  }

  readonly has: AddressTest = (address) => {
    if (address === undefined || address.length > LONGEST_ADDRESS) return false
    const bits = bitsOf(address)
    const isIpv6 = address.includes(':')
    for (const [shift, networks] of isIpv6 ? this.#ipv6 : this.#ipv4)
      if (networks.has(isIpv6 ? spread(bits >> shift) : bits >> shift)) return true
    return false
  }
}

type Range = [address: string, hostBits: number]
type AddressList = string | readonly string[]

/** Nothing for what is neither an address nor a CIDR. */
export function parseRange(entry: unknown): Range | undefined {
  const [, host = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(typeof entry === 'string' ? entry : '') ?? []
  const address = spellAddress(host)
  const width = host.includes(':') ? 128 : 32
  const hostBits = width - Number(length ?? width)
  return !address || hostBits < 0 || (hostBits > 32 && !address.includes(':'))
    ? undefined
    : [address, hostBits]
}

function readRange(entry: unknown, path: FieldPath): Range {
  const expected = 'an address, a CIDR such as 10.0.0.0/8, loopback or private'
  return parseRange(entry) ?? wrongValue(path, entry, expected, 'INVALID_ADDRESS')
}

function readRanges(value: AddressList, path: FieldPath, skips?: (entry: unknown) => boolean): Range[] {
  return readList(value, path, (entry: string, at) =>
    skips?.(entry)
      ? []
      : (Object.hasOwn(NAMED_RANGES, entry) ? NAMED_RANGES[entry] : [entry]).map((range) =>
          readRange(range, at),
        ),
  ).flat()
}

function testFor(ranges: readonly Range[]): AddressTest {
  const networks = new NetworkSet()
  for (const range of ranges) networks.add(...range)
  return networks.has
}

/** Reads a list of proxies. Its test takes what `spellAddress` gives, so no NAT64 address passes for an IPv4 proxy. */
export function readProxyList(value: AddressList, path: FieldPath): AddressTest {
  return testFor(readRanges(value, path))
}

/** Ranges of clients. Its test takes what `normalAddress` gives. */
export class ClientSet {
  size = 0
  readonly #networks = new NetworkSet()
  /** The IPv4 networks inside its NAT64 ranges. */
  #translated: NetworkSet | undefined

  add([address, hostBits]: Range): void {
    this.size++
    this.#networks.add(address, hostBits)
    if (hostBits > 32 || !isNat64(address)) return
    this.#translated ??= new NetworkSet()
    this.#translated.add(lastIpv4(address), hostBits)
  }

  readonly has: AddressTest = (address) =>
    this.#networks.has(address) ||
    (this.#translated?.has(address) === true && isTranslatable(address as string))
}

/** Reads a list of clients: addresses, CIDRs, `loopback` and `private`. It leaves out the entries that `skips` picks. */
export function readAddressList(
  value: AddressList,
  path: FieldPath,
  skips?: (entry: unknown) => boolean,
): AddressTest {
  const clients = new ClientSet()
  for (const range of readRanges(value, path, skips)) clients.add(range)
  return clients.has
}
