import { readClock } from '../../base/clock.ts'
import type { Duration } from '../../base/duration.ts'
import { readDuration } from '../../base/duration.ts'
import type { FieldPath } from '../../base/errors.ts'
import { FieldError } from '../../base/errors.ts'
import { readChoice, readObject } from '../../base/fields.ts'
import { readFlag, readSome, readText } from '../../core/policy/values.ts'
import type { CompiledPolicy, OneOrMany } from '../../core/types.ts'
import { cookieOf } from '../../request/cookies.ts'
import type { JwtSettings, TokenReader } from './verify.ts'

export interface JwtOptions {
  /** A shared secret of 32 bytes or more. With a list, a token may be signed with any of them. */
  secret?: OneOrMany<string>
  /** The URL of the issuer's public keys, in place of `secret`. */
  jwks?: string
  /** How long the keys of `jwks` stay in use, past their 10 minutes, while the issuer fails. Default 1 hour. */
  staleIfError?: Duration
  /** The cookie that holds the token. */
  cookie?: OneOrMany<string>
  /** Whether to read `Authorization: Bearer`. Default true. */
  bearer?: boolean
  /** Needed with `jwks`; `false` accepts any. */
  issuer?: OneOrMany<string> | false
  /** Needed with `jwks`; `false` accepts any. */
  audience?: OneOrMany<string> | false
  /** Default: all that suit the kind of key. */
  algorithms?: OneOrMany<string>
  /** How far the issuer's clock may differ. Default 5 seconds. */
  clockTolerance?: Duration
  /** Whether a token needs an `exp` claim. Default true. */
  requireExpiry?: boolean
  /** Which claims hold the user's fields. A name such as `realm_access.roles` reaches into an object. */
  claims?: {
    id?: OneOrMany<string>
    roles?: OneOrMany<string>
    permissions?: OneOrMany<string>
    tier?: OneOrMany<string>
  }
}

const JWT_FIELDS: readonly string[] = [
  ...['secret', 'jwks', 'cookie', 'bearer', 'issuer', 'audience', 'algorithms'],
  ...['clockTolerance', 'requireExpiry', 'claims', 'staleIfError'],
]

const SHORTEST_SECRET = 32
const LONGEST_TOKEN = 16_384
const SECRET_ALGORITHMS = ['HS256', 'HS384', 'HS512']
const KEY_ALGORITHMS = 'RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519'
/** Loopback, and names that only a private network resolves. */
export const INNER_HOST = /^(?:[\w-]+|127(?:\.\d+){3}|\[::1\]|.+\.(?:localhost|local|internal|svc))$/

/** The message never shows the value. */
function readSecret(secret: unknown, path: FieldPath): Uint8Array {
  const bytes = new TextEncoder().encode(typeof secret === 'string' ? secret : '')
  // Whoever has a public key could sign with it, if it were taken for a secret.
  if (bytes.length >= SHORTEST_SECRET && !String(secret).includes('-----BEGIN')) return bytes
  const fix = 'Make one with: openssl rand -base64 32. For public keys, use jwks.'
  throw new FieldError('WEAK_SECRET', path, `must be secret text of 32 bytes or more. ${fix}`)
}

function readKeysUrl(text: string, path: FieldPath): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined
  const isSafe = url?.protocol === 'https:' || (url?.protocol === 'http:' && INNER_HOST.test(url.hostname))
  if (url && isSafe && !url.username && !url.password) return url
  const problem = 'must be an https URL with no password in it. Plain http will do only for an internal host.'
  throw new FieldError('INVALID_OPTION', path, problem)
}

function readSettings(options: JwtOptions, path: FieldPath, timeoutMs: number): JwtSettings {
  const at = (...fields: string[]): FieldPath => [...path, ...fields]
  const { secret, jwks, claims = {} } = options
  if ((secret === undefined) === (jwks === undefined))
    throw new FieldError('INVALID_OPTION', path, 'needs either secret or jwks, and not both.')
  if (jwks === undefined && options.staleIfError !== undefined)
    throw new FieldError('INVALID_OPTION', at('staleIfError'), 'goes only with jwks.')
  const expected = (field: 'issuer' | 'audience'): string[] | undefined => {
    const value = options[field]
    if (value === undefined && jwks !== undefined) {
      const problem =
        "is needed with jwks, as the same keys may sign other apps' tokens. Set it, or write false."
      throw new FieldError('INVALID_OPTION', at(field), problem)
    }
    return value === undefined || value === false ? undefined : readSome(value, at(field), readText)
  }
  const suitable = jwks === undefined ? SECRET_ALGORITHMS : KEY_ALGORITHMS.split(' ')
  const mapping = readObject(claims, at('claims'), ['id', 'roles', 'permissions', 'tier'])
  const claim = (field: keyof typeof mapping, ...usual: string[]): string[] =>
    readSome(mapping[field] ?? usual, at('claims', field), readText)
  return {
    secrets: readSome(secret, at('secret'), readSecret),
    jwks:
      jwks === undefined
        ? undefined
        : {
            url: readKeysUrl(jwks, at('jwks')),
            staleIfErrorMs: readDuration(options.staleIfError ?? '1h', at('staleIfError'), 0),
            waitMs: Math.ceil(timeoutMs / 3),
          },
    checks: {
      issuer: expected('issuer'),
      audience: expected('audience'),
      algorithms: readSome(options.algorithms ?? suitable, at('algorithms'), (name, where) =>
        readChoice(name, where, suitable),
      ),
      clockTolerance: readDuration(options.clockTolerance ?? '5s', at('clockTolerance'), 0) / 1000,
      requiredClaims: readFlag(options.requireExpiry, at('requireExpiry')) === false ? [] : ['exp'],
    },
    claims: {
      id: claim('id', 'sub'),
      roles: claim('roles', 'role', 'roles'),
      permissions: claim('permissions', 'permissions'),
      tier: claim('tier', 'tier'),
    },
  }
}

/** Checks the options now, and loads the code that verifies when the first token comes. */
export function readJwt(
  given: JwtOptions,
  path: FieldPath,
  policy: CompiledPolicy,
): CompiledPolicy['identify'] {
  const options = readObject(given, path, JWT_FIELDS)
  const settings = readSettings(options, path, policy.identifyTimeout.ms)
  const cookies = readSome(options.cookie, [...path, 'cookie'], readText)
  const bearer = readFlag(options.bearer, [...path, 'bearer']) ?? true
  if (!bearer && cookies.length === 0)
    throw new FieldError('INVALID_OPTION', [...path, 'bearer'], 'is false, so a cookie must be named.')
  const now = (): number => readClock(policy.clock) ?? Date.now()
  let reader: Promise<TokenReader> | undefined
  return async ({ view, reporter }) => {
    const sent = bearer ? /^bearer +(\S+)$/i.exec(view.header('authorization') ?? '')?.[1] : undefined
    for (const token of [sent, ...cookies.map((name) => cookieOf(view, name))]) {
      if (!token || token.length > LONGEST_TOKEN) continue
      reader ??= import('./verify.ts').then(({ tokenReader }) => tokenReader(settings, now))
      const user = await (await reader)(token, reporter)
      if (user) return user
    }
    return null
  }
}
