// The URL parser reads and writes IPv6 on every runtime, in the one spelling of RFC 5952.

const COLON = 58

/** The usual spelling of an IPv6 address, all in hexadecimal. Nothing for other text. */
export function spellIpv6(text: string): string | undefined {
  const url = `http://[${text}]`
  return /^[\da-f:.]+$/i.test(text) && URL.canParse(url) ? new URL(url).hostname.slice(1, -1) : undefined
}

/** The eight groups of 16 bits in an address that `spellIpv6` gave. */
export function groupsOf(address: string): number[] {
  const groups = [0, 0, 0, 0, 0, 0, 0, 0]
  let index = 0
  let gap = -1
  for (let at = 0; at < address.length; at++) {
    const code = address.charCodeAt(at)
    if (code !== COLON) groups[index] = (groups[index] << 4) | (code > COLON ? code - 87 : code - 48)
    else if (address.charCodeAt(at - 1) === COLON) gap = index
    else index++
  }
  // What follows the two colons belongs at the end.
  return gap < 0 ? groups : groups.copyWithin(gap + 7 - index, gap, index + 1).fill(0, gap, gap + 7 - index)
}

/** The network of an address that `spellIpv6` gave, as a CIDR. */
export function networkOf(address: string, prefix: number): string {
  const groups = groupsOf(address).map((group, index) => {
    const hostBits = Math.min(Math.max(16 * (index + 1) - prefix, 0), 16)
    return ((group >> hostBits) << hostBits).toString(16)
  })
  return `${spellIpv6(groups.join(':'))}/${prefix}`
}
