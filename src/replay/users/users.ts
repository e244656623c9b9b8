import type { NamedLimit, User } from '../../core/types.ts'
import { withField } from '../../page/user-fields.ts'
import type { Log } from '../log.ts'
import { fieldOf, type LogRecord } from '../record.ts'
import { ByClient } from '../tally/by-client.ts'
import { API_KEY, type FlatFields, ID, readFieldValue, type UserField, WrongField } from './fields.ts'
import { digestOfKey, type UserList } from './list.ts'

/** Where a user's fields come from, the strongest first. */
export interface UserSources {
  readonly list?: UserList | undefined
  /** Each with the key of the log's field that holds it. */
  readonly logged?: readonly (readonly [field: UserField, key: string])[]
  readonly assumed?: FlatFields
}

/** Requests that have something in common, and the first user who sent one. */
export interface Share {
  requests: number
  firstUser: string
}

export interface UserResults {
  /** Requests that named no user, or got a 401. */
  guests: number
  /** Requests that named only an API key, which stood for its user. */
  byKeyAlone: number
  /** Of users that `--users` does not list. */
  unlisted: Share | null
  /** Of users who lack a field that the policy reads. */
  missingFields: (Share & { field: string })[]
  /** Of users whose tier no limit knows. */
  unknownTiers: (Share & { tier: string })[]
}

interface Known {
  readonly user: User
  readonly isListed: boolean
  readonly isKeyAlone: boolean
  readonly lacks: readonly string[]
  requests: number
  readonly arrival: number
}

const MAX_NAMED_TIERS = 10
/** Some APIs take their key as the user of basic authentication. */
const SECRET_KEY = /^[srp]k[_-]\S{16,}$/

const ownField = (record: LogRecord, key: string | undefined): string | undefined =>
  (key !== undefined && fieldOf(record, key)) || undefined

/** Stands in for `identify`: it makes the user of each request from the log and from what the caller adds. */
export class LoggedUsers {
  /** Whether any request names a user or a key. */
  readonly arePresent: boolean
  readonly hasKeys: boolean
  readonly #sources: UserSources
  readonly #fields: readonly UserField[]
  readonly #idField: string | undefined
  readonly #keyField: string | undefined
  readonly #logged: NonNullable<UserSources['logged']>
  readonly #known = new ByClient<Known>()
  #guests = 0

  constructor(log: Log, fields: readonly UserField[], sources: UserSources = {}) {
    const { logged = [] } = sources
    const keyOf = (wanted: string): string | undefined =>
      logged.findLast(([{ name }]) => name === wanted)?.[1]
    this.#sources = sources
    this.#idField = keyOf(ID)
    this.#keyField = keyOf(API_KEY)
    this.#logged = logged.filter(([{ name }]) => name !== ID && name !== API_KEY)
    this.#fields = fields.filter(({ name }, at) => fields.findIndex((each) => each.name === name) === at)
    this.hasKeys = log.withApiKey > 0 || this.#keyField !== undefined
    this.arePresent = this.hasKeys || log.withUser > 0 || this.#idField !== undefined
  }

  get areListed(): boolean {
    return this.arePresent && this.#sources.list !== undefined
  }

  /** Whether any user can have a field, named without `user.`. */
  has(field: string): boolean {
    const { list, assumed } = this.#sources
    const isGiven =
      list?.fields.has(field) || assumed?.has(field) || this.#logged.some(([{ name }]) => name === field)
    return this.arePresent && (field === ID || isGiven)
  }

  keyOf(record: LogRecord): string | undefined {
    return this.#keyField === undefined ? record.apiKey : ownField(record, this.#keyField)
  }

  /** Counts the request too. */
  userOf(record: LogRecord): User | null {
    const known = this.#find(record)
    if (known) known.requests++
    else this.#guests++
    return known?.user ?? null
  }

  /** The id that a report gives the request's user. */
  nameOf(record: LogRecord): string | undefined {
    const known = this.#find(record)
    return known && String(known.user.id)
  }

  results(limits: readonly NamedLimit[]): UserResults {
    const tiered = limits.filter(({ tiered }) => tiered)
    const isUnknown = (tier: string): boolean =>
      tiered.length > 0 && tiered.every(({ budget }) => budget.metersFor(undefined, tier) === budget.meters)
    const [unlisted, lacking, tiers] = [0, 1, 2].map(() => new ByClient<{ requests: number; first: Known }>())
    const count = (table: typeof tiers, name: string, known: Known): void => {
      const share = table.open(name, () => ({ requests: 0, first: known }))
      share.requests += known.requests
      if (known.arrival < share.first.arrival) share.first = known
    }
    let byKeyAlone = 0
    for (const known of this.#known.values()) {
      const { tier } = known.user
      if (known.isKeyAlone) byKeyAlone += known.requests
      if (this.#sources.list && !known.isListed) count(unlisted, '', known)
      for (const field of known.lacks) count(lacking, field, known)
      if (typeof tier === 'string' && isUnknown(tier)) count(tiers, tier, known)
    }
    const sharesOf = (table: typeof tiers): [string, Share][] =>
      [...table]
        .sort(([, a], [, b]) => a.first.arrival - b.first.arrival)
        .map(([name, { requests, first }]) => [name, { requests, firstUser: String(first.user.id) }])
    return {
      guests: this.#guests,
      byKeyAlone,
      unlisted: sharesOf(unlisted)[0]?.[1] ?? null,
      missingFields: sharesOf(lacking).map(([field, share]) => ({ field, ...share })),
      unknownTiers: sharesOf(tiers)
        .slice(0, MAX_NAMED_TIERS)
        .map(([tier, share]) => ({ tier, ...share })),
    }
  }

  #find(record: LogRecord): Known | undefined {
    const id = this.#idField === undefined ? record.user : ownField(record, this.#idField)
    const key = this.keyOf(record)
    // A server logs the name that a client gave, whether or not its password was right.
    if ((id ?? key) === undefined || record.status === 401) return undefined
    const values = this.#logged.map(([, field]) => ownField(record, field))
    const name = key === undefined && values.length === 0 ? `=${id}` : JSON.stringify([id, key, values])
    return this.#known.open(name, () => this.#meet(id, key, values))
  }

  #meet(name: string | undefined, key: string | undefined, values: readonly (string | undefined)[]): Known {
    const { list, assumed } = this.#sources
    const isKey = (text: string): boolean =>
      text === key || SECRET_KEY.test(text) || Boolean(list?.byKey.size && list.byKey.has(digestOfKey(text)))
    const id = name === undefined || isKey(name) ? undefined : name
    const secret = key ?? (id === undefined ? name : undefined)
    const digest = secret && digestOfKey(secret)
    const row = list?.byKey.get(digest ?? '') ?? list?.byId.get(name ?? '')
    const flat = new Map(assumed)
    for (const [at, [field]] of this.#logged.entries())
      if (values[at] !== undefined) flat.set(field.name, loggedValue(field, values[at]))
    for (const [field, value] of row ?? []) flat.set(field, value)
    const isKeyAlone = id === undefined && (flat.get(ID) ?? name) === name
    flat.set(ID, isKeyAlone ? digest : (row?.get(ID) ?? id))
    let user = {}
    for (const [field, value] of flat) user = withField(user, field.split('.'), value)
    return {
      user: user as User,
      isListed: row !== undefined,
      isKeyAlone,
      lacks: this.#fields.flatMap(({ name }) => (this.has(name) && !flat.has(name) ? name : [])),
      requests: 0,
      arrival: this.#known.size,
    }
  }
}

/** A wrong value stays as it is, so that the limit that reads it stops the replay at its line. */
function loggedValue(field: UserField, text: string): unknown {
  try {
    return readFieldValue(field, text)
  } catch (error) {
    if (error instanceof WrongField) return text
    throw error
  }
}
