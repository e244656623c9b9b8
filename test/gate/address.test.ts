import { describe, expect, it } from 'vitest'
import type { TrustProxy } from '../../src/index.ts'
import { normalAddress, readAddressList } from '../../src/request/address.ts'
import { capped } from '../proof/capped.ts'
import { seededRandom } from '../support/random.ts'
import { testGate } from './support.ts'

const PEER = '192.0.2.10'
const once = { limit: 1, window: '1m' }

async function clientOf(
  trustProxy: TrustProxy | undefined,
  headers: Record<string, string>,
  address: string | null = PEER,
) {
  return (await testGate({ ...once, trustProxy }).visit('/', { headers, address })).client
}
const forwarded = (list: string) => ({ 'x-forwarded-for': list })

describe('the client address', () => {
  it('cannot be forged through a trusted proxy', async () => {
    const { status } = testGate({ limit: 2, window: '1m', trustProxy: [PEER] })
    const seen = []
    for (const n of [1, 2, 3])
      seen.push(await status('/', { address: PEER, headers: forwarded(`198.51.100.${n}, 203.0.113.7`) }))
    expect(seen).toEqual([200, 200, 429])
    expect(await clientOf([PEER], forwarded('203.0.113.7'), '192.0.2.11')).toBe('192.0.2.11')
  })

  it.each<[TrustProxy | undefined, string, string]>([
    [undefined, '203.0.113.7', PEER],
    [0, '203.0.113.7', PEER],
    [1, '198.51.100.1, 203.0.113.7', '203.0.113.7'],
    [2, '198.51.100.1, 203.0.113.7, 10.0.0.1', '203.0.113.7'],
    [3, '203.0.113.7', '203.0.113.7'],
    ['192.0.2.0/24', '203.0.113.7,192.0.2.3,192.0.2.4', '203.0.113.7'],
    [[PEER, 'private'], '198.51.100.1, 203.0.113.7, 10.1.1.1, fd00::1', '203.0.113.7'],
    [[PEER, 'private'], '10.0.0.9, 10.0.0.1', '10.0.0.9'],
    [[PEER, 'private'], '198.51.100.1, unknown, 10.0.0.1', '10.0.0.1'],
    [1, '203.0.113.7, nonsense', PEER],
    [1, '203.0.113.7,', PEER],
    [1, '', PEER],
    [1, '203.0.113.7:50001', '203.0.113.7'],
    [1, '::ffff:203.0.113.7', '203.0.113.7'],
    [1, '[2001:db8::7]:50001', '2001:db8::/56'],
    ['gcp', '198.51.100.1, 203.0.113.7, 35.1.1.1', '203.0.113.7'],
    ['aws-alb', '198.51.100.1, 203.0.113.7', '203.0.113.7'],
    ['heroku', '198.51.100.1, 203.0.113.7', '203.0.113.7'],
    ['azure', '198.51.100.1, 203.0.113.7:443', '203.0.113.7'],
    ['cloudflare', '198.51.100.1', PEER],
  ])('with trustProxy %j and X-Forwarded-For %j is %s', async (trust, list, client) => {
    expect(await clientOf(trust, forwarded(list))).toBe(client)
  })

  it.each<[TrustProxy, string, string, string]>([
    ['vercel', 'x-real-ip', '203.0.113.7', '203.0.113.7'],
    ['cloudflare', 'cf-connecting-ip', '203.0.113.7', '203.0.113.7'],
    ['fly', 'fly-client-ip', '203.0.113.7', '203.0.113.7'],
    ['netlify', 'x-nf-client-connection-ip', '203.0.113.7', '203.0.113.7'],
    ['cloudfront', 'cloudfront-viewer-address', '203.0.113.7:4000', '203.0.113.7'],
    ['cloudfront', 'cloudfront-viewer-address', '2001:db8:0:100::1:4000', '2001:db8:0:100::/56'],
    [{ header: 'X-Client' }, 'x-client', '203.0.113.7', '203.0.113.7'],
    [
      { header: 'forwarded' },
      'forwarded',
      'for=198.51.100.1, proto=https;For="[2001:db8::1]:80"',
      '2001:db8::/56',
    ],
    [{ header: 'forwarded' }, 'forwarded', 'for=198.51.100.1, for=_hidden', PEER],
    [{ platform: 'cloudflare', peers: '10.0.0.0/8' }, 'cf-connecting-ip', '203.0.113.7', PEER],
    [{ platform: 'cloudflare', peers: PEER }, 'cf-connecting-ip', '203.0.113.7', '203.0.113.7'],
  ])('with trustProxy %j comes from %s: %s', async (trust, name, value, client) => {
    expect(await clientOf(trust, { ...forwarded('198.51.100.99'), [name]: value })).toBe(client)
  })

  it.each<[TrustProxy, number]>([
    [1, 403],
    ['aws-alb', 200],
    [0, 200],
  ])('brings X-Forwarded-Host with it only from your own proxy (%j)', async (trustProxy, expected) => {
    const { status } = testGate({ trustProxy, rules: [{ host: 'inside.example', allow: 'loopback' }] })
    expect(await status('/', { headers: { 'x-forwarded-host': 'inside.example' } })).toBe(expected)
  })

  it('needs no socket on a platform', async () => {
    expect(await clientOf('vercel', { 'x-real-ip': '203.0.113.7' }, null)).toBe('203.0.113.7')
  })

  it('reads 32 hops from the right and no more', async () => {
    const chain = (length: number) => forwarded(`203.0.113.7${', 10.0.0.1'.repeat(length - 1)}`)
    expect(await clientOf([PEER, 'private'], chain(32))).toBe('203.0.113.7')
    expect(await clientOf([PEER, 'private'], chain(33))).toBe('10.0.0.1')
    expect(await clientOf([PEER, 'private'], chain(100_000))).toBe('10.0.0.1')
  })

  it('is one key whatever the port', async () => {
    const { status } = testGate({ ...once, trustProxy: 1 })
    const seen = []
    for (const hop of [
      '203.0.113.7:50001',
      '203.0.113.7:50002',
      '[2001:db8::7]:50001',
      '[2001:db8::7]:50002',
    ]) {
      seen.push(await status('/', { headers: forwarded(hop) }))
    }
    expect(seen).toEqual([200, 429, 200, 429])
  })

  it('groups IPv6 by /56 or ipv6Prefix, and keeps mapped IPv4 addresses apart', async () => {
    const seenFrom = async (ipv6Prefix: number | undefined, ...addresses: string[]) => {
      const { status } = testGate({ ...once, ipv6Prefix })
      const seen = []
      for (const address of addresses) seen.push(await status('/', { address }))
      return seen
    }
    expect(await seenFrom(undefined, '2001:db8:0:1::1', '2001:DB8:0:ff::2', '2001:db8:0:100::1')).toEqual([
      200, 429, 200,
    ])
    expect(await seenFrom(64, '2001:db8:0:1::1', '2001:db8:0:2::1', '2001:db8:0:2::9')).toEqual([
      200, 200, 429,
    ])
    expect(await seenFrom(128, '2001:db8::1', '2001:db8::2', '2001:0db8:0::2')).toEqual([200, 200, 429])
    expect(
      await seenFrom(undefined, '::ffff:1.2.3.4', '::ffff:1.2.3.5', '1.2.3.4', '::ffff:102:305'),
    ).toEqual([200, 200, 429, 429])
  })

  it('warns once about forwarded headers while trustProxy is off, unless it is 0', async () => {
    const unset = testGate(once)
    await unset.statuses(3, '/', { headers: forwarded('198.51.100.1') })
    expect(unset.warnings).toEqual([expect.stringMatching(/^UNTRUSTED_FORWARDING: .*set trustProxy/)])
    const sure = testGate({ ...once, trustProxy: 0 })
    await sure.visit('/', { headers: forwarded('198.51.100.1') })
    expect(sure.warnings).toEqual([])
  })

  it('warns once when there is no address, and still limits', async () => {
    const { statuses, warnings } = testGate(once)
    expect(await statuses(3, '/', { address: null })).toEqual([200, 429, 429])
    expect(warnings).toEqual([expect.stringMatching(/^NO_CLIENT_ADDRESS: .*set trustProxy/)])
  })

  it('names the header that trustProxy found empty', async () => {
    const { visit, warnings } = testGate({ ...once, trustProxy: 'cloudflare' })
    await visit('/', { address: null })
    expect(warnings).toEqual([expect.stringMatching(/^NO_CLIENT_ADDRESS: .*cf-connecting-ip/)])
  })

  it('keeps no header alive that an address was cut from', async () => {
    const found = await capped(
      async (load) => {
        const { forwardedAddress, readTrust } = await load('./dist/request/trust.js')
        const trust = readTrust('private', [])
        const kept = []
        for (let n = 0; n < 4000; n++) {
          const hop = n % 2 ? `2001:db8:aaaa::${n}` : `203.100.${100 + (n >> 7)}.${100 + (n & 127)}`
          const header = Buffer.from(`${'x'.repeat(60_000)},${hop}`).toString('latin1')
          kept.push(forwardedAddress(trust, { header: () => header }))
        }
        return new Set(kept).size
      },
      { heapMb: 32 },
    )
    expect(found).toBe(4000)
  })

  it('is always a normal address, whatever the header holds', async () => {
    const { int, pick } = seededRandom(7)
    const pieces = [
      '1',
      '255',
      '256',
      '.',
      ':',
      '::',
      ',',
      ' ',
      '[',
      ']',
      '%',
      'ffff',
      '"',
      'for=',
      ';',
      '1.2.3.4',
      '0x7f',
    ]
    for (const header of ['x-forwarded-for', 'forwarded', 'cloudfront-viewer-address']) {
      const { visit } = testGate({ ...once, ipv6Prefix: 128, trustProxy: { header, hops: 2 } })
      for (let round = 0; round < 1500; round++) {
        const value = Array.from({ length: int(0, 9) }, () => pick(pieces)).join('')
        const { client = '' } = await visit('/', { headers: { [header]: value } })
        expect(normalAddress(client), value).toBe(client)
      }
    }
  })
})

describe('an address list', () => {
  const has = readAddressList(['10.0.0.0/8', '192.0.2.1', '2001:db8::/32', '::ffff:172.16.0.0/108'], [])

  it.each(['10.255.0.1', '192.0.2.1', '2001:db8:ffff::1', '172.31.0.1'])('holds %s', (address) => {
    expect(has(address)).toBe(true)
  })

  it.each(['11.0.0.0', '192.0.2.2', '2001:db9::', '::a00:1', '172.32.0.1', 'host.example', undefined])(
    'lacks %s',
    (address) => {
      expect(has(address)).toBe(false)
    },
  )

  it('keeps the two families apart at /0, and holds no host name', () => {
    const [ipv4, ipv6] = ['0.0.0.0/0', '::/0'].map((range) => readAddressList(range, []))
    expect([ipv4('1.2.3.4'), ipv4('::1'), ipv4('host'), ipv6('1.2.3.4'), ipv6('::1')]).toEqual([
      true,
      false,
      false,
      false,
      true,
    ])
  })
})
