import { FieldError, show } from '../../base/errors.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import { isBotKey } from '../bots/key.ts'
import { clientOf, keyNamed } from '../rate-limit/key-names.ts'
import { type KeyPart, NO_ADDRESS } from '../rate-limit/key-parts.ts'
import { spellRange } from './ranges.ts'

const EXAMPLES: Partial<Record<KeyPart['kind'], string>> = {
  ip: 'an address, such as 203.0.113.7',
  network: 'an address or its /24 or /48',
  global: 'global',
  route: 'a route as lists show it, such as route:/api/orders',
  country: 'a country code, such as DE',
  bot: "a bot's name, such as googlebot",
  user: "a user's id",
}

/** How each part of a key begins, where it is no address and its kind shows. */
const PREFIXES: Partial<Record<KeyPart['kind'], string>> = { function: 'key:', global: 'global', field: '' }

/** Whether `text` is a key of several parts as it is stored: a JSON list, with one of the right form for each. */
function isWholeKey(policy: CompiledPolicy, { by }: NamedLimit, text: string): boolean {
  const isPart = (part: unknown, at: number): boolean =>
    typeof part === 'string' &&
    (part === NO_ADDRESS ||
      clientOf(policy, part) === part ||
      (by[at].kind === 'network'
        ? spellRange(part) === part
        : part.startsWith(PREFIXES[by[at].kind] ?? `${by[at].kind}:`)))
  try {
    const parts = JSON.parse(text)
    return (
      Array.isArray(parts) &&
      parts.length === by.length &&
      JSON.stringify(parts) === text &&
      parts.every(isPart)
    )
  } catch {
    return false
  }
}

/** The key that a limit counts `text` under, or nothing if no request could ever have that key there. */
export function keySeenBy(policy: CompiledPolicy, text: string, limit: NamedLimit): string | undefined {
  const key = keyNamed(policy, text, limit)
  const [{ kind }, ...others] = limit.by
  let isSeen = !spellRange(text)
  if (others.length > 0) isSeen = key.startsWith('sha256:') || isWholeKey(policy, limit, text)
  else if (kind === 'global') isSeen = key === 'global'
  else if (kind === 'network' && /^[\d.]+\/24$|:.*\/48$/.test(key)) isSeen = spellRange(key) === key
  else if (key === NO_ADDRESS || clientOf(policy, text)) isSeen = kind === 'ip' || limit.onMissingKey === 'ip'
  else if (kind === 'ip' || kind === 'network') isSeen = false
  else if (kind === 'route') isSeen = /^(?:route|sha256):/.test(key)
  else if (kind === 'bot') isSeen = isBotKey(policy, key)
  else if (kind === 'country') isSeen = /^country:\w\w$/.test(key)
  return isSeen ? key : undefined
}

export const sourceOf = (part: KeyPart): string =>
  part.kind === 'field' ? part.name : 'name' in part ? `${part.kind}:${part.name}` : part.kind

/** `keySeenBy`, or an error that says what the limit counts by. `field` names the argument. */
export function requireKey(policy: CompiledPolicy, text: string, limit: NamedLimit, field = 'key'): string {
  const key = keySeenBy(policy, text, limit)
  if (key !== undefined) return key
  const { name, by } = limit
  const example =
    by.length > 1
      ? 'the whole key, as lists show it'
      : (EXAMPLES[by[0].kind] ?? 'the value that it counts by')
  throw new FieldError(
    'INVALID_KEY',
    [field],
    `${show(text)} can never be a key of limit "${name}", which counts by ${by.map(sourceOf).join(' and ')}. Give ${example}.`,
  )
}
