// How an operator's text names a key.

import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import { storedKey } from '../../limits/key.ts'
import { normalAddress } from '../../request/address.ts'
import { botKeyNamed } from '../bots/key.ts'
import { concealed, fieldKey, NO_ADDRESS, networkOf } from './key-parts.ts'

/** The client of an address, which may also be given as the IPv6 network that verdicts and lists show. */
export function clientOf({ clientOf }: CompiledPolicy, text: string): string | undefined {
  const [host, length] = typeof text === 'string' ? text.split('/') : ['']
  const address = normalAddress(host)
  const client = address && clientOf(address)
  return length === undefined || client?.endsWith(`/${length}`) ? client : undefined
}

/** The key that a limit counts `text` under, be it an address, a key as lists show it, or the bare value. */
export function keyNamed(policy: CompiledPolicy, text: string, limit?: NamedLimit): string {
  const kind = limit?.by.length === 1 && text !== NO_ADDRESS ? limit.by[0].kind : undefined
  const address =
    kind === 'network' && typeof text === 'string' && normalAddress(text.replace(/\/(?:24|48)$/, ''))
  if (address) return networkOf(address)
  // A long key is listed by its digest, which is already its stored form.
  const asListed = clientOf(policy, text) ?? (/^sha256:[\da-f]{64}$/.test(text) ? text : undefined)
  if (asListed) return asListed
  const asGiven = storedKey(text)
  if (kind === 'field')
    return fieldKey(text.slice('user:'.length)) === text ? asGiven : storedKey(fieldKey(text))
  if (kind === 'bot') return storedKey(botKeyNamed(text))
  if (kind === 'country') return storedKey(`country:${text.replace(/^country:/, '').toUpperCase()}`)
  if (kind === 'user' || kind === 'param')
    return text.startsWith(`${kind}:`) ? asGiven : storedKey(`${kind}:${text}`)
  if (kind !== 'header' && kind !== 'cookie' && kind !== 'query' && kind !== 'function') return asGiven
  const isListed = /^(?:header|cookie|query|key):[\da-f]{32}$/.test(text)
  return isListed ? text : (concealed(kind === 'function' ? 'key' : kind, text) as string)
}
