// The URL parser reads and writes IPv6 on every runtime, in the one spelling of RFC 5952.

/** The usual spelling of an IPv6 address, all in hexadecimal. Nothing for other text. */
export function spellIpv6(text: string): string | undefined {
  const url = `http://[${text}]`
  return /^[\da-f:.]+$/i.test(text) && URL.canParse(url) ? new URL(url).hostname.slice(1, -1) : undefined
}

/** The eight groups of 16 bits in an address that `spellIpv6` gave. */
export function groupsOf(address: string): number[] {
  const [head, tail = []] = address.split('::').map((half) => (half ? half.split(':') : []))
  const zeros: string[] = Array(8 - head.length - tail.length).fill('0')
  return [...head, ...zeros, ...tail].map((group) => Number.parseInt(group, 16))
}

/** The network of an address that `spellIpv6` gave, as a CIDR. */
export function networkOf(address: string, prefix: number): string {
  const groups = groupsOf(address).map((group, index) => {
    const hostBits = Math.min(Math.max(16 * (index + 1) - prefix, 0), 16)
    return ((group >> hostBits) << hostBits).toString(16)
  })
  return `${spellIpv6(groups.join(':'))}/${prefix}`
}
