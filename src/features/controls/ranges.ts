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

const ipv6Bits = (address: string): bigint =>
  groupsOf(address).reduce((bits, group) => (bits << 16n) | BigInt(group), 0n)

const bitsOf = (address: string): number | bigint =>
  address.includes(':') ? ipv6Bits(address) : ipv4Bits(address)

/** The first `length` bits of an address. */
function networkBits(bits: number | bigint, length: number): number | bigint {
  if (typeof bits === 'bigint') return bits >> BigInt(128 - length)
  return length === 0 ? 0 : bits >> (32 - length)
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
  return length <= otherLength && networkBits(bitsOf(address), length) === networkBits(bitsOf(other), length)
}

interface Networks {
  readonly length: number
  readonly byBits: Map<number | bigint, Control>
}

/** Range bans by their text. Finding those of an address costs one look-up for each prefix length in use. */
export class RangeTable extends Map<string, Control> {
  readonly #ipv4: Networks[] = []
  readonly #ipv6: Networks[] = []

  override set(range: string, control: Control): this {
    const [networks, bits] = this.#placeOf(range)
    networks.byBits.set(bits, control)
    return super.set(range, control)
  }

  override delete(range: string): boolean {
    const [networks, bits] = this.#placeOf(range)
    networks.byBits.delete(bits)
    return super.delete(range)
  }

  /** Of the bans that cover an address, the one that ends last. It may have ended. */
  covering(address: string): Control | undefined {
    const all = address.includes(':') ? this.#ipv6 : this.#ipv4
    if (all.length === 0) return undefined
    const bits = bitsOf(address)
    let last: Control | undefined
    for (let at = 0; at < all.length; at++) {
      const found = all[at].byBits.get(networkBits(bits, all[at].length))
      if (found && found.until > (last?.until ?? 0)) last = found
    }
    return last
  }

  #placeOf(range: string): [Networks, number | bigint] {
    const [address, length] = partsOf(range)
    const all = address.includes(':') ? this.#ipv6 : this.#ipv4
    let networks = all.find((each) => each.length === length)
    if (!networks) {
      networks = { length, byBits: new Map() }
      all.push(networks)
    }
    return [networks, networkBits(bitsOf(address), length)]
  }
}
