// What an operator's text may stand for.

import { readText } from '../core/policy/values.ts'
import type { CompiledPolicy, NamedLimit } from '../core/types.ts'
import { keySeenBy } from '../features/controls/keys.ts'
import { clientOf, keyNamed } from '../features/rate-limit/key-names.ts'
import type { KeyPart } from '../features/rate-limit/key-parts.ts'
import { keyedBy } from './limit-facts.ts'
import { spellNetwork } from './networks.ts'
import type { Inspection } from './types.ts'

export interface Client {
  readonly text: string
  readonly kind: Inspection['kind']
  /** An address or a range in its one spelling. */
  readonly network: string | undefined
  /** For an address, the key that limits count it under. */
  readonly address: string | undefined
  /** A value as its owner knows it, with no prefix that says what kind it is. */
  readonly isBare: boolean
  /** It could be an API key, and so is repeated only once it has proved to be a name. */
  readonly mayBeSecret: boolean
}

/** One key under one limit. */
export interface Place {
  readonly limit: NamedLimit
  readonly key: string
  /** The text could mean this key, but is not taken to unless something is known under it. */
  readonly isGuess?: boolean
}

const AS_LISTED =
  /^(?:(?:user|param|route|country|bot):|(?:header|cookie|query|key|sha256):[\da-f]{32,64}$|\[".*"\]$|global$|unknown$)/s
const SHORTEST_SECRET = 12
const EMAIL = /^[^\s@]+@[^\s@]+\.\w+$/

export const conceals = ({ kind }: KeyPart): boolean =>
  ['header', 'cookie', 'query', 'function'].includes(kind)

export function readClient(policy: CompiledPolicy, given: unknown): Client {
  const typed = readText(given, ['client'])
  const network = spellNetwork(typed.trim())
  const address = network && clientOf(policy, network)
  const isBare = !network && !AS_LISTED.test(typed)
  const hasSecrets =
    Boolean(policy.identify) || [...policy.limits.byName.values()].some(({ by }) => by.some(conceals))
  return {
    text: network ?? typed,
    kind: address ? 'address' : network ? 'range' : 'key',
    network,
    address,
    isBare,
    mayBeSecret: isBare && hasSecrets && typed.length >= SHORTEST_SECRET && !EMAIL.test(typed),
  }
}

function isGuess({ text, kind, isBare, mayBeSecret }: Client, { by }: NamedLimit, key: string): boolean {
  if (kind !== 'key') return false
  if (isBare) return mayBeSecret && !conceals(by[0])
  if (key !== text) return true
  if (text.startsWith('[')) return by.length === 1
  const prefix = /^(?!sha256)\w+(?=:)/.exec(text)?.[0]
  return (
    by.length === 1 && prefix !== undefined && prefix !== (by[0].kind === 'function' ? 'key' : by[0].kind)
  )
}

/** A limit by the Authorization header counts its whole value, and a token is often pasted without its `Bearer`. */
export const lacksScheme = ({ isBare, text }: Client, limit: NamedLimit): boolean =>
  isBare && !text.includes(' ') && keyedBy(limit) === 'header:authorization'

/** The client's key under each of the limits that could count it by itself. */
export function placesOf(policy: CompiledPolicy, client: Client, limits: readonly NamedLimit[]): Place[] {
  return limits.flatMap((limit) => {
    const key = keySeenBy(policy, client.text, limit)
    if (key === undefined) return []
    const own = { limit, key, isGuess: isGuess(client, limit, key) }
    return lacksScheme(client, limit)
      ? [own, { limit, key: keyNamed(policy, `Bearer ${client.text}`, limit), isGuess: true }]
      : own
  })
}

/** Every key that the text could be stored as, for searching a list. */
export function keysNamed(policy: CompiledPolicy, text: string): Set<string> {
  const named = spellNetwork(text) ?? text
  const parts = [...policy.limits.byName.values()].flatMap((limit) =>
    limit.by.map((part) => ({ ...limit, by: [part] })),
  )
  return new Set([named, ...[undefined, ...parts].map((limit) => keyNamed(policy, named, limit))])
}

/** The parts of a key that has several. */
export function partsOf(key: string): unknown[] {
  try {
    return key.startsWith('["') ? JSON.parse(key) : []
  } catch {
    return []
  }
}

/** Whether a key is one of `keys`, or has one as a part. */
export const isAmong = (keys: ReadonlySet<unknown>, key: string | undefined): boolean =>
  key !== undefined && (keys.has(key) || (key[0] === '[' && partsOf(key).some((part) => keys.has(part))))
