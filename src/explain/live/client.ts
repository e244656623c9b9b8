import { FieldError, wrongValue } from '../../base/errors.ts'
import { isObject } from '../../base/fields.ts'
import { readText } from '../../core/policy/values.ts'
import type { CompiledPolicy, NamedLimit, User } from '../../core/types.ts'
import { concealed, fieldKey, type KeyPart } from '../../features/rate-limit/key-parts.ts'
import { normalAddress } from '../../request/address.ts'
import type { LiveQuestion, Question } from '../types.ts'

/** A part of a key as lists print it. Its first group is the kind. */
const LISTED_PART = /^(?:(header|cookie|query|key):[\da-f]{32}|(param|country|route|bot):.+|(global))$/s
const ANY_USER = 'someone'
const LONG_KEY = /^sha256:[\da-f]{64}$/
const LIKE_AN_ADDRESS = /^(?:\d+(?:\.\d+){2,}\.?|[\da-f]*:[\da-f]*:[\da-f:.]*)(?:\/.*)?$/i

const WITHOUT_KEY = { ip: 'counts it by its IP address', allow: 'does not count it', deny: 'refuses it' }

const listedKindOf = ({ kind }: KeyPart): string => (kind === 'function' ? 'key' : kind)

function sourceOf(part: KeyPart): string {
  if (part.kind === 'field') return part.name
  return 'name' in part ? `the ${part.kind} ${part.name}` : `the ${listedKindOf(part)}`
}

/** The address itself, or the first of a network. */
function addressIn(text: string): string | undefined {
  const [, host, length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? []
  const address = host && normalAddress(host)
  return address && Number(length ?? 0) <= (host.includes(':') ? 128 : 32) ? address : undefined
}

/** A limit by several things has their list, as JSON, for its key. */
function partsOf(key: string): string[] {
  try {
    const parts: unknown = key.startsWith('["') && JSON.parse(key)
    return Array.isArray(parts) && parts.every((part) => part && typeof part === 'string') ? parts : [key]
  } catch {
    return [key]
  }
}

/** Turns a client, as the other views print it, into the parts of a request. What the question gives itself wins. */
export class NamedClient {
  readonly question: Question
  readonly assumptions = new Set<string>()
  readonly #listed = new Map<string, string>()
  /** Text without a kind: a user's id, an organisation or an API key. */
  #bare: string | undefined

  constructor(policy: CompiledPolicy, { client, ...given }: LiveQuestion) {
    let { address, user } = given
    let id: string | undefined
    for (const part of client === undefined ? [] : partsOf(readText(client, ['client']).trim())) {
      const kind = LISTED_PART.exec(part)?.slice(1).find(Boolean)
      if (addressIn(part)) address ??= part
      else if (kind) this.#listed.set(kind, part)
      else if (/^user:./s.test(part)) id = part.slice('user:'.length)
      else this.#bare = readBare(part)
    }
    if (client !== undefined && (user === undefined || (isObject(user) && user.id === undefined))) {
      const isId = id === undefined && this.#bare !== undefined && knowsUsers(policy)
      if (isId) this.assumptions.add("The client is taken for a user's id.")
      id ??= isId ? this.#bare : user && ANY_USER
      if (id !== undefined) user = { ...(user as Partial<User>), id }
    }
    const first = typeof address === 'string' && address.includes('/') ? addressIn(address) : undefined
    if (first) this.assumptions.add(`${address} is a network, so the request comes from ${first}.`)
    this.question = {
      ...given,
      address: first ?? address,
      user: user === undefined ? 'identify' : (user as Question['user']),
    }
  }

  readonly standIn = (part: KeyPart, { name, onMissingKey }: NamedLimit): string | undefined => {
    const key = this.#listed.get(listedKindOf(part)) ?? (this.#bare && keyOfValue(part, this.#bare))
    const source = sourceOf(part)
    if (key) this.assumptions.add(`The client is taken for ${source}, which limit ${name} counts by.`)
    else if (part.kind !== 'user')
      this.assumptions.add(`The request lacks ${source}, so limit ${name} ${WITHOUT_KEY[onMissingKey]}.`)
    return key
  }
}

function readBare(text: string): string {
  if (LONG_KEY.test(text))
    throw new FieldError('INVALID_KEY', ['client'], 'is the digest of a long key. Give the key itself.')
  if (LIKE_AN_ADDRESS.test(text))
    wrongValue(['client'], text, 'a whole address or network, such as 203.0.113.7', 'INVALID_ADDRESS')
  return readText(text, ['client'])
}

function knowsUsers({ identify, limits }: CompiledPolicy): boolean {
  const byUser = [...limits.byName.values()].some(({ by }) => by.some(({ kind }) => kind === 'user'))
  return byUser || identify !== undefined
}

function keyOfValue(part: KeyPart, value: string): string | undefined {
  if (part.kind === 'field') return fieldKey(value)
  const isConcealed = ['header', 'cookie', 'query', 'function'].includes(part.kind)
  return isConcealed ? concealed(listedKindOf(part), value) : undefined
}
