import { detached } from '../limits/detached.ts'
import { type FieldPath, wrongValue } from '../limits/errors.ts'
import { readList } from '../limits/fields.ts'
import { groupsOf, networkOf, spellIpv6 } from './ipv6.ts'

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
  if (!/^::ffff:\w+:\w+$/.test(address)) return address
  const [high, low] = groupsOf(address).slice(6)
  return `${high >> 8}.${high & 255}.${low >> 8}.${low & 255}`
})

/** The one spelling of an address: no port, brackets or zone, and IPv4-mapped as IPv4. Nothing for other text. */
export function normalAddress(text: string): string | undefined {
  if (IPV4.test(text)) return text
  if (text.length > LONGEST_ADDRESS || !text.includes(':')) return undefined
  const [, ipv4, bracketed] = /^(?:::ffff:)?([\d.]+\.\d+)(?::\d+)?$|^\[(.+)\](?::\d+)?$/.exec(text) ?? []
  if (ipv4) return IPV4.test(ipv4) ? ipv4 : undefined
  return readIpv6(bracketed ?? text) || undefined
}

/** Returns a function from a normal address to its client: itself for IPv4, and its network for IPv6. */
export function clientGrouping(ipv6Prefix: number): (address: string) => string {
  const grouped = cached((address): string => {
    // A log may name a client in any way.
    const ipv6 = ipv6Prefix < 128 && spellIpv6(address)
    return ipv6 ? networkOf(ipv6, ipv6Prefix) : address
  })
  return (address) =>
    address.includes(':') && address.length <= LONGEST_ADDRESS ? grouped(address) : address
}

/** An address as a number, with a leading bit that keeps IPv4 and IPv6 apart. 0 for a host name. */
const bitsOf = cached((text): bigint => {
  const address = normalAddress(text)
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

/** Reads addresses, CIDRs, `loopback` and `private`. A test costs one look-up for each prefix length in use. */
export function readAddressList(value: string | readonly string[], path: FieldPath): AddressTest {
  const ipv4 = new Map<bigint, Set<bigint>>()
  const ipv6 = new Map<bigint, Set<bigint>>()
  function add(entry: unknown, at: FieldPath): void {
    const [, host = '', length] =
      /^([^/]+)(?:\/(\d{1,3}))?$/.exec(typeof entry === 'string' ? entry : '') ?? []
    const address = normalAddress(host)
    const width = host.includes(':') ? 128 : 32
    const hostBits = width - Number(length ?? width)
    if (!address || hostBits < 0 || (hostBits > 32 && !address.includes(':'))) {
      wrongValue(at, entry, 'an address, a CIDR such as 10.0.0.0/8, loopback or private', 'INVALID_ADDRESS')
    }
    const networks = address.includes(':') ? ipv6 : ipv4
    const shift = BigInt(hostBits)
    networks.set(shift, (networks.get(shift) ?? new Set<bigint>()).add(bitsOf(address) >> shift))
  }
  readList(value, path, (entry: string, at) => {
    for (const range of Object.hasOwn(NAMED_RANGES, entry) ? NAMED_RANGES[entry] : [entry]) add(range, at)
  })
  return (address) => {
    if (address === undefined || address.length > LONGEST_ADDRESS) return false
    const bits = bitsOf(address)
    for (const [shift, networks] of address.includes(':') ? ipv6 : ipv4)
      if (networks.has(bits >> shift)) return true
    return false
  }
}
