import { type FieldPath, wrongValue } from '../../base/errors.ts'
import type { Computed, User } from '../../core/types.ts'
import { digest } from '../../limits/key.ts'
import { clientGrouping, normalAddress } from '../../request/address.ts'
import { readHeaderName } from '../../request/trust.ts'
import type { KeySource } from './options.ts'
import { isUserField, readerOf } from './user-field.ts'

export const PLAIN_SOURCES = ['ip', 'user', 'global', 'route', 'country', 'network', 'bot'] as const
export const NAMED_SOURCE = /^(header|cookie|param|query): ?(\S+)$/

export const NO_ADDRESS = 'unknown'

export type KeyPart =
  | { readonly kind: (typeof PLAIN_SOURCES)[number] }
  | { readonly kind: 'header' | 'cookie' | 'param' | 'query'; readonly name: string }
  | { readonly kind: 'field'; readonly name: string; readonly read: (user: User | null) => unknown }
  | { readonly kind: 'function'; readonly compute: Computed<unknown> }

export const readsUser = ({ kind }: KeyPart): boolean => kind === 'user' || kind === 'field'

export function readKeyPart(source: KeySource, path: FieldPath): KeyPart {
  if (typeof source === 'function') return { kind: 'function', compute: source }
  const plain = PLAIN_SOURCES.find((each) => each === source)
  if (plain) return { kind: plain }
  if (isUserField(source)) return { kind: 'field', name: source, read: readerOf(source) }
  const [, kind, name] = NAMED_SOURCE.exec(typeof source === 'string' ? source : '') ?? []
  const named = "'user.FIELD', 'header:NAME', 'cookie:NAME', 'param:NAME', 'query:NAME'"
  // Programs compare this message, so it names bot only to one who seems to mean it.
  const plainNames = PLAIN_SOURCES.filter(
    (each) => each !== 'bot' || /bot|agent|crawler/i.test(String(source)),
  )
  if (!kind) wrongValue(path, source, `${plainNames.join(', ')}, ${named} or a function`)
  return { kind: kind as 'header', name: kind === 'header' ? readHeaderName(name, path) : name }
}

/** Headers, cookies, queries and what functions make of them may be secrets, which no store, list of bans or event should hold. */
export const concealed = (kind: string, value: string | undefined): string | undefined =>
  value ? `${kind}:${digest(value).slice(0, 32)}` : undefined

const MISTAKABLE = /^(?:unknown$|user:|sha256:)/

/** A user's field is its own key, unless it could be taken for an address or a digest. */
export const fieldKey = (value: string): string =>
  MISTAKABLE.test(value) || normalAddress(value.split('/')[0]) ? `user:${value}` : value

const ipv6Network = /* @__PURE__ */ clientGrouping(48)

/** The /24 or the /48 that holds an address. */
export const networkOf = (address: string): string =>
  address.includes(':') ? ipv6Network(address) : address.replace(/^(\d+\.\d+\.\d+)\.\d+$/, '$1.0/24')
