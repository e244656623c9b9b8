import { FieldError, type FieldPath, show, wrongValue } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import type { RuleScope } from '../../core/feature.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { encodeKeepingSlashes } from '../../core/policy/destination.ts'
import { paramsOfMatch, pathOf, ruleContextOf } from '../../core/rule-context.ts'
import type { Computed, Params, User } from '../../core/types.ts'
import { encodeForHeader } from '../access/user.ts'
import { isUserField, readerOf, type UserField } from '../rate-limit/user-field.ts'

/** A request header's value, worked out for each request. Without a value, the app gets no such header. */
export type HeaderSource<AppUser extends User = User, PathParams = Params> =
  | { from: UserField | `param:${string}` | 'path' | 'ip' | 'country' }
  | Computed<string | number | boolean | null | undefined, AppUser, PathParams>

export interface ComputedHeader {
  readonly name: string
  /** Nothing for a function. */
  readonly from: string | undefined
  readonly readsUser: boolean
  read(context: RequestContext, match: Match): unknown
}

/** Servers commonly refuse a longer line. */
const MAX_LENGTH = 8000

/** The gate's own, and those that say where a message goes and where it ends. */
const RESERVED = /^(?:host|connection|content-length|transfer-encoding|upgrade|x-headgate-.*)$/

export const isComputed = (value: unknown): value is HeaderSource =>
  typeof value === 'function' || (typeof value === 'object' && value !== null && !Array.isArray(value))

function readerFor(from: unknown, path: FieldPath, { patterns, policy }: RuleScope): ComputedHeader['read'] {
  if (isUserField(from)) {
    const read = readerOf(from)
    return ({ user }) => read(user)
  }
  if (from === 'path') return pathOf
  if (from === 'ip') return ({ address }) => address
  if (from === 'country') {
    if (policy.trust?.country) return ({ country }) => country
    const fix = 'Set trustProxy to vercel, cloudflare or cloudfront, or give it a countryHeader.'
    throw new FieldError('NO_COUNTRY_SOURCE', path, `needs a proxy that names the country. ${fix}`)
  }
  if (typeof from !== 'string' || !from.startsWith('param:'))
    wrongValue(path, from, 'user.FIELD, param:NAME, path, ip or country')
  const name = from.slice('param:'.length)
  if (!patterns.some(({ names }) => names.includes(name)))
    throw new FieldError('UNKNOWN_PARAM', path, `uses ${show(name)}, which the rule's path does not capture.`)
  return (_, match) => paramsOfMatch(match)[name]
}

export function readComputedHeader(
  name: string,
  source: HeaderSource,
  path: FieldPath,
  scope: RuleScope,
): ComputedHeader {
  if (RESERVED.test(name))
    throw new FieldError(
      'INVALID_OPTION',
      path,
      'cannot be computed, since HTTP or the gate needs it. Choose another name.',
    )
  if (typeof source === 'function')
    return {
      name,
      from: undefined,
      readsUser: true,
      read: (context, match) => source(ruleContextOf(context, match)),
    }
  const { from } = readObject(source, path, ['from'])
  return { name, from, readsUser: isUserField(from), read: readerFor(from, [...path, 'from'], scope) }
}

const isPlain = (value: unknown): value is string | number | boolean | bigint =>
  ['string', 'boolean', 'bigint'].includes(typeof value) || Number.isFinite(value)

/** A field is encoded as the user's headers are. A function's text stays, but for what no header can carry. */
export function textOf(value: unknown, { from }: ComputedHeader, path: FieldPath): string | undefined {
  const items: unknown[] = from && Array.isArray(value) ? value : [value]
  if (value === undefined || value === null || items.length === 0) return undefined
  if (!items.every(isPlain)) wrongValue(path, value, 'text, a number, true, false or nothing')
  const text = from
    ? items.map((item) => encodeForHeader(String(item))).join(',')
    : String(value).replace(/[^ -~]+/g, encodeKeepingSlashes)
  if (text.length <= MAX_LENGTH) return text
  throw new FieldError('INVALID_OPTION', path, `has ${text.length} characters; the limit is 8,000.`)
}
