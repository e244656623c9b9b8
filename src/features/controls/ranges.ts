import { spellAddress } from '../../request/address.ts'
import { groupsOf, networkOf } from '../../request/ipv6.ts'
import { isNat64, isTranslatable, lastIpv4 } from '../../request/nat64.ts'

const WIDEST_IPV4 = 16
const WIDEST_IPV6 = 32

function ipv4Bits(address: string): number {
  let bits = 0
  let octet = 0
  for (let at = 0; at < address.length; at++) {
    const digit = address.charCodeAt(at) - 48
    if (digit >= 0) octet = octet * 10 + digit
    else {
      bits = (bits << 8) | octet
      octet = 0
    }
  }
  return (bits << 8) | octet
}

/** An address in groups of 16 bits: two for IPv4, and eight for IPv6. */
export type Groups = readonly number[]

export function bitsOf(address: string): Groups {
  if (address.includes(':')) return groupsOf(address)
  const bits = ipv4Bits(address)
  return [bits >>> 16, bits & 0xffff]
}

/** The part of a group that lies within the address's first `length` bits. */
export const headOf = (groups: Groups, at: number, length: number): number =>
  groups[at] >> Math.max(0, 16 * (at + 1) - length)

function startAlike(one: Groups, other: Groups, length: number): boolean {
  for (let at = 0; at * 16 < length; at++)
    if (headOf(one, at, length) !== headOf(other, at, length)) return false
  return one.length === other.length
}

/** Of a range as `spellRange` gives it, or of a lone address. */
export function partsOf(range: string): [address: string, length: number] {
  const [address, length] = range.split('/')
  return [address, Number(length ?? (address.includes(':') ? 128 : 32))]
}

/** The one spelling of a CIDR: its first address, and IPv4 as IPv4. One address has no length. Nothing for other text. */
export function spellRange(text: unknown): string | undefined {
  const [, host, digits] = /^([^/]+)\/(\d{1,3})$/.exec(typeof text === 'string' ? text : '') ?? []
  let address = host && spellAddress(host)
  if (!address) return undefined
  const hostBits = (host.includes(':') ? 128 : 32) - Number(digits)
  if (hostBits <= 32 && isNat64(address) && isTranslatable(lastIpv4(address))) address = lastIpv4(address)
  if (hostBits < 0 || (hostBits > 32 && !address.includes(':'))) return undefined
  return rangeAround(address, (address.includes(':') ? 128 : 32) - hostBits)
}

/** The range of that prefix length which holds an address, as `spellRange` gives it. */
export function rangeAround(address: string, length: number): string {
  if (address.includes(':')) return length === 128 ? address : networkOf(address, length)
  if (length === 32) return address
  const first = length === 0 ? 0 : ipv4Bits(address) & (-1 << (32 - length))
  return `${[24, 16, 8, 0].map((shift) => (first >>> shift) & 255).join('.')}/${length}`
}

/** Wider than an IPv4 /16 or an IPv6 /32, which is more than most providers have. */
export function isVeryWide(range: string): boolean {
  return partsOf(range)[1] < (range.includes(':') ? WIDEST_IPV6 : WIDEST_IPV4)
}

/** Whether all of `inner` lies in `outer`. Each is a range in its one spelling, or an address. */
export function rangeHolds(outer: string, inner: string): boolean {
  const [address, length] = partsOf(outer)
  const [other, otherLength] = partsOf(inner)
  return length <= otherLength && startAlike(bitsOf(address), bitsOf(other), length)
}
