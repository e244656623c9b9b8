import { detached } from '../limits/detached.ts'
import { type FieldPath, wrongValue } from '../limits/errors.ts'
import { readChoice, readObject, readWhole } from '../limits/fields.ts'
import { type AddressTest, normalAddress, readAddressList } from './address.ts'
import type { RequestView } from './view.ts'

const MAX_HOPS = 32
const FORWARDED_FOR = 'x-forwarded-for'

interface Source {
  header: string
  hops?: number
  country?: string
  city?: string
}

const PLATFORMS = {
  vercel: { header: 'x-real-ip', country: 'x-vercel-ip-country', city: 'x-vercel-ip-city' },
  cloudflare: { header: 'cf-connecting-ip', country: 'cf-ipcountry', city: 'cf-ipcity' },
  cloudfront: {
    header: 'cloudfront-viewer-address',
    country: 'cloudfront-viewer-country',
    city: 'cloudfront-viewer-city',
  },
  fly: { header: 'fly-client-ip' },
  netlify: { header: 'x-nf-client-connection-ip' },
  gcp: { header: FORWARDED_FOR, hops: 2 },
  'aws-alb': { header: FORWARDED_FOR },
  azure: { header: FORWARDED_FOR },
  heroku: { header: FORWARDED_FOR },
} satisfies Record<string, Source>

export type Platform = keyof typeof PLATFORMS
export const PLATFORM_NAMES = Object.keys(PLATFORMS) as Platform[]

export interface TrustOptions {
  platform?: Platform
  /** The header that lists the hops. Default `x-forwarded-for`; `forwarded` is read as RFC 7239. */
  header?: string
  /** How many proxies stand in front. */
  hops?: number
  /** The proxies' addresses. With `hops` or `platform`, only these may send the header. */
  peers?: string | readonly string[]
  /** The header in which the proxy names the client's country. */
  countryHeader?: string
}

/** Which hops to believe: none, a count, the proxies' addresses, or a platform. */
export type TrustProxy = false | number | Platform | (string & {}) | readonly string[] | TrustOptions

export interface Trust extends Source {
  isProxy: AddressTest | undefined
  /** Platforms keep the Host header, and several pass on whatever X-Forwarded-Host a client sends. */
  keepsHost?: boolean
}

export function readTrust(value: TrustProxy | undefined, path: FieldPath): Trust | undefined {
  if (value === undefined || value === false || value === 0) return undefined
  const isPlatform = PLATFORM_NAMES.includes(value as Platform)
  const isList =
    Array.isArray(value) || (typeof value === 'string' && /[.:]|^(?:loopback|private)$/.test(value))
  if (typeof value === 'number')
    return { header: FORWARDED_FOR, hops: readWhole(value, path), isProxy: undefined }
  if (isList) return { header: FORWARDED_FOR, isProxy: readAddressList(value as string[], path) }
  if (!isPlatform && typeof value !== 'object') {
    const choices = `the number of proxies in front, a list of their CIDRs, or one of ${PLATFORM_NAMES.join(', ')}`
    wrongValue(path, value, `${choices} (trusting every hop would let clients forge their address)`)
  }
  const known = ['platform', 'header', 'hops', 'peers', 'countryHeader']
  const options = isPlatform
    ? { platform: value as Platform }
    : readObject(value as TrustOptions, path, known)
  const platform: Source | undefined =
    options.platform && PLATFORMS[readChoice(options.platform, [...path, 'platform'], PLATFORM_NAMES)]
  const header = (field: 'header' | 'countryHeader'): string | undefined =>
    options[field] === undefined ? undefined : readHeaderName(options[field], [...path, field])
  const hops = options.hops === undefined ? platform?.hops : readWhole(options.hops, [...path, 'hops'], 1)
  return {
    header: header('header') ?? platform?.header ?? FORWARDED_FOR,
    hops: hops ?? (platform || options.peers === undefined ? 1 : undefined),
    country: header('countryHeader') ?? platform?.country,
    city: platform?.city,
    keepsHost: platform !== undefined,
    isProxy: options.peers === undefined ? undefined : readAddressList(options.peers, [...path, 'peers']),
  }
}

export function readHeaderName(name: unknown, path: FieldPath): string {
  if (typeof name === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(name)) return name.toLowerCase()
  return wrongValue(path, name, 'a header name such as x-api-key')
}

export function trustsPeer(trust: Trust | undefined, peer: string | undefined): boolean {
  return trust !== undefined && (!trust.isProxy || trust.isProxy(peer))
}

function readHop(entry: string, header: string): string | undefined {
  let text = entry.trim()
  if (header === 'forwarded') text = /(?:^|;) ?for="?([^";]*)/i.exec(text)?.[1] ?? ''
  // CloudFront always adds a port, and puts no brackets round IPv6.
  else if (header === 'cloudfront-viewer-address') text = text.slice(0, text.lastIndexOf(':'))
  return normalAddress(text)
}

/** The first hop from the right that is not a trusted proxy. Nothing when the header names no address. */
export function forwardedAddress({ header, hops, isProxy }: Trust, view: RequestView): string | undefined {
  const list = view.header(header) ?? ''
  let found: string | undefined
  let end = list.length
  for (let hop = 1; end > 0 && hop <= MAX_HOPS; hop++) {
    const start = list.lastIndexOf(',', end - 1) + 1
    const address = readHop(list.slice(start, end), header)
    // A hop that cannot be read ends the chain: what stands left of it came from nobody known.
    if (!address) break
    found = address
    if (hops ? hop === hops : !isProxy?.(address)) break
    end = start - 1
  }
  return found && list.length > 64 ? detached(found) : found
}
