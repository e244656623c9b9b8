import type { IncomingMessage } from 'node:http'
import type { RequestContext } from '../../core/context.ts'
import { GATE_HEADERS, requestHeaders } from '../../core/headers.ts'
import type { ProxySettings } from '../settings/index.ts'
import { HOP_BY_HOP, namedIn, without } from './hop-by-hop.ts'

/** The proxy writes these itself. It also answers Expect, once an upstream is connected. */
const REPLACED = new Set([
  ...HOP_BY_HOP,
  ...Object.values(GATE_HEADERS),
  'host',
  'expect',
  'forwarded',
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-proto',
  'x-real-ip',
])

/**
 * The request's headers as the upstream gets them: names and values in turn. The host and the client are those
 * that the gate believed, and nothing else, so an app reads the same client from either end of the list.
 */
export function upstreamHeaders(
  request: IncomingMessage,
  context: RequestContext,
  host: string | undefined,
  { preserveHost, via }: ProxySettings,
): string[] {
  const { rawHeaders } = request
  const { address, trustedPeer } = context
  const { computedHeaders } = context.policy
  const named = namedIn(request.headers.connection)
  let headers: string[] = []
  for (let index = 0; index < rawHeaders.length; index += 2) {
    let name = rawHeaders[index].toLowerCase()
    if (named?.includes(name)) continue
    // CGI-style servers read X_Real_IP as X-Real-IP.
    if (name.includes('_')) name = name.replaceAll('_', '-')
    if (REPLACED.has(name) || (!trustedPeer && name.startsWith('x-forwarded-'))) continue
    if (computedHeaders.size > 0 && computedHeaders.has(name)) continue
    headers.push(rawHeaders[index], rawHeaders[index + 1])
  }
  if (host !== undefined && preserveHost) headers.push('host', host)
  if (host !== undefined) headers.push('x-forwarded-host', host)
  if (address !== undefined) headers.push('x-forwarded-for', address, 'x-real-ip', address)
  headers.push('x-forwarded-proto', context.secure ? 'https' : 'http')
  if (via !== undefined) headers.push('via', `${request.httpVersion} ${via}`)
  for (const [name, value] of requestHeaders(context)) {
    headers = without(headers, [name])
    if (value !== undefined) headers.push(name, value)
  }
  return headers
}
