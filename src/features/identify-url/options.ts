import type { Duration } from '../../base/duration.ts'
import { readDuration } from '../../base/duration.ts'
import type { FieldPath } from '../../base/errors.ts'
import { FieldError, wrongValue } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import { readSome } from '../../core/policy/values.ts'
import type { Timeout } from '../../core/timeout.ts'
import type { OneOrMany } from '../../core/types.ts'
import { readProxyList, spellAddress } from '../../request/address.ts'
import { readHeaderName } from '../../request/trust.ts'
import { INNER_HOST } from '../jwt/options.ts'

/** Finds the user by asking a URL, which answers 200 with a user as JSON, or 401, 403 or 404 for a guest. */
export interface IdentifyOptions {
  /** HTTPS, or HTTP on an internal host. */
  url: string
  /** The request headers that the URL is given, such as `authorization`. A request with none of them is a guest. */
  headers: OneOrMany<string>
  /** How long an answer is kept, and so how long a revoked key may still work. Default 30 seconds; 0 keeps none. */
  cache?: Duration
}

export interface IdentifySettings {
  readonly url: URL
  readonly headers: readonly string[]
  readonly cacheMs: number
  readonly timeout: Timeout
}

/** With these a client would choose the site that answers, or how the call is framed. */
const TRANSPORT_HEADER = /^(?:host|connection|keep-alive|content-length|transfer-encoding|te|upgrade|expect)$/

function isInternal(hostname: string): boolean {
  const address = spellAddress(hostname.replace(/^\[|\]$/g, ''))
  return address ? readProxyList('private', [])(address) : INNER_HOST.test(hostname)
}

/** The message never shows the value, which may hold a secret. */
function readUrl(text: unknown, path: FieldPath): URL {
  const url = typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined
  const isSafe = url?.protocol === 'https:' || (url?.protocol === 'http:' && isInternal(url.hostname))
  if (url && isSafe && !url.username && !url.password) return url
  const problem = 'must be an https URL with no password in it. Plain http will do only for an internal host.'
  throw new FieldError('INVALID_OPTION', path, problem)
}

function readPassedHeader(value: unknown, path: FieldPath): string {
  // A slip such as "authorization: Bearer KEY" must not be printed.
  if (typeof value === 'string' && /[\s:]/.test(value))
    throw new FieldError('INVALID_OPTION', path, "must be one header's name alone, such as authorization.")
  const name = readHeaderName(value, path)
  return TRANSPORT_HEADER.test(name) ? wrongValue(path, name, 'a header that holds a key or a session') : name
}

export function readIdentifyOptions(given: IdentifyOptions, timeout: Timeout): IdentifySettings {
  if (typeof given !== 'object')
    throw new FieldError('INVALID_OPTION', ['identify'], 'must be a function, or { url, headers }.')
  const { url, headers, cache = '30s' } = readObject(given, ['identify'], ['url', 'headers', 'cache'])
  if (headers === undefined)
    wrongValue(['identify', 'headers'], headers, 'the request headers to pass on, such as [authorization]')
  return {
    url: readUrl(url, ['identify', 'url']),
    headers: [...new Set(readSome(headers, ['identify', 'headers'], readPassedHeader))],
    cacheMs: readDuration(cache, ['identify', 'cache'], 0),
    timeout,
  }
}
