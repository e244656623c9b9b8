import type { JWTPayload, JWTVerifyOptions } from 'jose'
import { jwtVerify } from 'jose/jwt/verify'
import { HeadgateError } from '../../base/errors.ts'
import type { Reporter } from '../../core/reporter.ts'
import type { User } from '../../core/types.ts'
import { type JwksSettings, KeyCache, type TokenHeader } from './keys.ts'

// Only a dynamic import may load this file, so that a policy without `jwt` never loads jose.

export interface JwtSettings {
  readonly secrets: readonly Uint8Array[]
  readonly jwks: JwksSettings | undefined
  readonly checks: JWTVerifyOptions
  readonly claims: Readonly<Record<'id' | 'roles' | 'permissions' | 'tier', readonly string[]>>
}

/** The user that `jwt` finds. */
export interface JwtUser extends User {
  /** Everything that the token states. */
  claims: Readonly<Record<string, unknown>>
}

/** Gives null for a bad token, and rejects only when the keys cannot be had. */
export type TokenReader = (token: string, reporter: Reporter) => Promise<JwtUser | null>

type Key = Uint8Array | CryptoKey

/** A claim's own name comes first, since some issuers name claims by URLs, which hold dots. */
function claimAt(payload: JWTPayload, name: string): unknown {
  const own = (holder: unknown, key: string): unknown =>
    holder && typeof holder === 'object' && Object.hasOwn(holder, key) ? Reflect.get(holder, key) : undefined
  return own(payload, name) ?? name.split('.').reduce(own, payload)
}

function userOf(payload: JWTPayload, { claims }: JwtSettings): JwtUser | null {
  const values = (names: readonly string[]): unknown[] => names.map((name) => claimAt(payload, name))
  const isText = (value: unknown): value is string => typeof value === 'string' && value !== ''
  const id = values(claims.id).find((value) => isText(value) || Number.isFinite(value))
  if (id === undefined) return null
  return {
    id: id as string | number,
    roles: values(claims.roles).flat().filter(isText),
    // OAuth writes its scopes as one text, with spaces between them.
    permissions: values(claims.permissions)
      .flatMap((value) => (isText(value) ? value.split(' ') : value))
      .filter(isText),
    tier: values(claims.tier).find(isText),
    claims: payload,
  }
}

export function tokenReader(settings: JwtSettings, now: () => number): TokenReader {
  const cache = settings.jwks && new KeyCache(settings.jwks, now)
  return async (token, reporter) => {
    let keys: readonly Key[] | undefined
    // jose asks for a key only once the token's form and algorithm have passed, so junk causes no fetch.
    for (let index = 0; index < (keys?.length ?? 1); index++) {
      const nextKey = async (header: TokenHeader): Promise<Key> => {
        keys ??= cache ? await cache.find(header, reporter) : settings.secrets
        return keys[index]
      }
      try {
        const { payload } = await jwtVerify(token, nextKey, {
          ...settings.checks,
          currentDate: new Date(now()),
        })
        return userOf(payload, settings)
      } catch (error) {
        if (error instanceof HeadgateError) throw error
      }
    }
    return null
  }
}
