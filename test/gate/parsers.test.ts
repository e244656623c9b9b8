// The edge bundle has no room for these two libraries, so they serve here as the oracles.
import { parseCookie } from 'cookie'
import ipaddr from 'ipaddr.js'
import { describe, expect, it } from 'vitest'
import { clientGrouping, normalAddress, readAddressList } from '../../src/request/address.ts'
import { cookieOf } from '../../src/request/cookies.ts'
import type { RequestView } from '../../src/request/view.ts'
import { capped } from '../proof/capped.ts'
import { seededRandom } from '../support/random.ts'

describe('addresses', () => {
  const { int, pick } = seededRandom(31)
  const group = () => pick([0, 0, 0, 1, 0xffff, int(0, 0xffff)])
  const anyIpv6 = () => new ipaddr.IPv6(Array.from({ length: 8 }, group))
  const anyIpv4 = () => new ipaddr.IPv4(Array.from({ length: 4 }, () => pick([0, 255, int(0, 255)])))
  const spelled = (address) =>
    address.isIPv4MappedAddress() ? address.toIPv4Address().toString() : address.toRFC5952String()

  it('have one spelling, however they were written', () => {
    for (let round = 0; round < 3000; round++) {
      const address = round % 10 ? anyIpv6() : anyIpv4().toIPv4MappedAddress()
      const full = address.toNormalizedString()
      const dotted = full.replace(/\w+:\w+$/, address.toByteArray().slice(12).join('.'))
      const fixed = address.toFixedLengthString().toUpperCase()
      for (const text of [full, dotted, fixed, `[${address}]:443`, `${address}%eth0`])
        expect(normalAddress(text), text).toBe(spelled(address))
    }
  })

  it('are read only where ipaddr.js reads the same one', () => {
    const pieces = [
      '::',
      ':',
      ':',
      ':',
      '0',
      '1',
      'a',
      'ffff',
      'FFFF:',
      '1:2:3:',
      '1.2.3.4',
      '.',
      ' ',
      '\t',
      '/',
      '@',
      'g',
    ]
    let read = 0
    for (let round = 0; round < 30_000; round++) {
      const text = Array.from({ length: int(1, 7) }, () => pick(pieces)).join('')
      // IPv4, with or without a port, is read apart.
      if (/^(?:::ffff:)?[\d.]+\.\d+(?::\d+)?$/.test(text)) continue
      const expected = ipaddr.IPv6.isValid(text) ? spelled(ipaddr.IPv6.parse(text)) : undefined
      const found = normalAddress(text)
      // The library also takes groups of five digits and octal bytes, which no socket or proxy writes.
      if (found === undefined && /\w{5}|:0\d+\.|\.0\d/.test(text)) continue
      if (found !== expected) expect(found, text).toBe(expected)
      if (found) read++
    }
    expect(read).toBeGreaterThan(500)
  })

  it('are grouped into the same networks', () => {
    for (let round = 0; round < 3000; round++) {
      const [address, prefix] = [anyIpv6().toRFC5952String(), int(16, 127)]
      const network = ipaddr.IPv6.networkAddressFromCIDR(`${address}/${prefix}`).toRFC5952String()
      expect(clientGrouping(prefix)(address)).toBe(`${network}/${prefix}`)
    }
  })

  it('fall in the same ranges', () => {
    let inside = 0
    for (let round = 0; round < 3000; round++) {
      const [make, width] = round % 2 ? [anyIpv4, 32] : [anyIpv6, 128]
      const [network, address, prefix] = [make(), make(), pick([int(0, 20), int(0, width)])]
      if ([network, address].some((each) => each.range() === 'ipv4Mapped')) continue
      const expected = address.match(network, prefix)
      expect(
        readAddressList(`${network}/${prefix}`, [])(`${address}`),
        `${address} in ${network}/${prefix}`,
      ).toBe(expected)
      if (expected) inside++
    }
    expect(inside).toBeGreaterThan(300)
  })
})

describe('a cookie', () => {
  const read = (header: string, name: string) =>
    cookieOf({ header: () => header } as unknown as RequestView, name)

  it('is read as the cookie package reads it', () => {
    const { int, pick } = seededRandom(32)
    const pieces = [
      'id',
      'id=',
      '; id=',
      'b',
      '=',
      ';',
      ';',
      ' ',
      '\t',
      '\u00a0',
      '"',
      '%41',
      '%',
      '%e9',
      '%22',
      ',',
    ]
    let found = 0
    for (let round = 0; round < 30_000; round++) {
      const header = Array.from({ length: int(0, 10) }, () => pick(pieces)).join('')
      const expected = parseCookie(header).id?.replace(/^"(.*)"$/, '$1')
      if (read(header, 'id') !== expected) expect(read(header, 'id'), header).toBe(expected)
      if (expected) found++
    }
    expect(found).toBeGreaterThan(3000)
  })

  it('is found in time that follows the length of the header', async () => {
    const lengths = await capped(
      async (load) => {
        const { cookieOf } = await load('./dist/request/cookies.js')
        return [' ', ';', '=', '"', '%', 'id;'].map((piece) => {
          const run = piece.repeat(500_000)
          return cookieOf({ header: () => `x${run}x=1; id=a${run.replaceAll(';', ',')}b` }, 'id').length
        })
      },
      { cpuSeconds: 10 },
    )
    expect(lengths).toEqual([...Array(5).fill(500_002), 1_500_002])
  })
})
