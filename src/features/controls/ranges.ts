import { spellAddress } from '../../request/address.ts'
import { groupsOf, networkOf } from '../../request/ipv6.ts'
import { isNat64, isTranslatable, lastIpv4 } from '../../request/nat64.ts'
import type { Control } from './control.ts'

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
type Groups = readonly number[]

function bitsOf(address: string): Groups {
  if (address.includes(':')) return groupsOf(address)
  const bits = ipv4Bits(address)
  return [bits >>> 16, bits & 0xffff]
}

/** The part of a group that lies within the address's first `length` bits. */
const headOf = (groups: Groups, at: number, length: number): number =>
  groups[at] >> Math.max(0, 16 * (at + 1) - length)

function startAlike(one: Groups, other: Groups, length: number): boolean {
  for (let at = 0; at * 16 < length; at++)
    if (headOf(one, at, length) !== headOf(other, at, length)) return false
  return one.length === other.length
}

/** Of the first `length` bits. It is a small integer, which a Map finds without allocating. */
function hashOf(groups: Groups, length: number): number {
  let hash = Math.imul(length + groups.length, 0x85ebca6b)
  for (let at = 0; at * 16 < length; at++) hash = Math.imul(hash ^ headOf(groups, at, length), 0x9e3779b1)
  return hash >>> 2
}

/** Of a range as `spellRange` gives it, or of a lone address. */
function partsOf(range: string): [address: string, length: number] {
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
  if (hostBits === 0) return address
  if (address.includes(':')) return networkOf(address, 128 - hostBits)
  const first = hostBits === 32 ? 0 : (ipv4Bits(address) >>> hostBits) << hostBits
  return `${[24, 16, 8, 0].map((shift) => (first >>> shift) & 255).join('.')}/${32 - hostBits}`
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

/** Ranges are filed under their prefix, cut to a multiple of this many bits. At most 15 then share a prefix. */
const STRIDE = 4

interface Entry {
  readonly groups: Groups
  readonly length: number
  readonly control: Control
  next: Entry | undefined
}

/** Range bans by their text. Finding those of an address costs one look-up for every four prefix lengths in use. */
export class RangeTable extends Map<string, Control> {
  readonly #byPrefix = new Map<number, Entry>()
  readonly #ipv4Lengths: number[] = []
  readonly #ipv6Lengths: number[] = []

  override set(range: string, control: Control): this {
    this.#file(range, control)
    return super.set(range, control)
  }

  override delete(range: string): boolean {
    this.#file(range, undefined)
    return super.delete(range)
  }

  /** Of the bans that cover an address, the one that ends last. It may have ended. */
  covering(address: string): Control | undefined {
    const lengths = this.#lengthsFor(address)
    if (lengths.length === 0) return undefined
    const groups = bitsOf(address)
    let last: Control | undefined
    for (let at = 0; at < lengths.length; at++) {
      for (let entry = this.#byPrefix.get(hashOf(groups, lengths[at])); entry; entry = entry.next) {
        if (startAlike(entry.groups, groups, entry.length) && entry.control.until > (last?.until ?? 0))
          last = entry.control
      }
    }
    return last
  }

  #lengthsFor(address: string): number[] {
    return address.includes(':') ? this.#ipv6Lengths : this.#ipv4Lengths
  }

  /** Replaces the range's entry, or without a control removes it. */
  #file(range: string, control: Control | undefined): void {
    const [address, length] = partsOf(range)
    const groups = bitsOf(address)
    const filedLength = length - (length % STRIDE)
    const lengths = this.#lengthsFor(address)
    if (control && !lengths.includes(filedLength)) lengths.push(filedLength)
    const hash = hashOf(groups, filedLength)
    let first: Entry | undefined = control && { groups, length, control, next: undefined }
    for (let entry = this.#byPrefix.get(hash); entry; ) {
      const { next } = entry
      if (entry.length !== length || !startAlike(entry.groups, groups, length)) {
        entry.next = first
        first = entry
      }
      entry = next
    }
    if (first) this.#byPrefix.set(hash, first)
    else this.#byPrefix.delete(hash)
  }
}
