import type { IncomingMessage } from 'node:http'
import { isHost } from '../../request/view.ts'

const ABSOLUTE_TARGET = /^https?:\/\/([^/?#]*)(.*)$/is

function countHosts(rawHeaders: readonly string[]): number {
  let count = 0
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index]
    if (name.length === 4 && name.toLowerCase() === 'host') count++
  }
  return count
}

/**
 * Says what is wrong with a request that Node's parser accepts and an upstream might read in another way.
 * An absolute target is turned into a path and a Host, so that the gate and the upstream see the same two.
 */
export function screen(request: IncomingMessage): string | undefined {
  const { headers } = request
  if (request.httpVersionMajor !== 1) return 'The request must be HTTP/1.1 or HTTP/1.0.'
  const coding = headers['transfer-encoding']
  if (coding !== undefined && (coding.toLowerCase() !== 'chunked' || request.httpVersionMinor === 0)) {
    return 'Transfer-Encoding must be chunked alone, over HTTP/1.1.'
  }
  if (countHosts(request.rawHeaders) > 1) return 'The request has more than one Host header.'
  if (headers.host === undefined && request.httpVersionMinor > 0) return 'The request has no Host header.'
  const target = request.url as string
  if (target[0] !== '/') {
    const [, authority, rest] = ABSOLUTE_TARGET.exec(target) ?? []
    if (authority === undefined) return 'The target must be a path or an http URL.'
    headers.host = authority
    request.url = rest[0] === '/' ? rest : `/${rest}`
  }
  return headers.host === undefined || isHost(headers.host) ? undefined : 'The host is not a valid name.'
}
