import type { FieldPath } from '../../base/errors.ts'
import { FieldError } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import { readAddressList } from '../../request/address.ts'
import { cookieOf } from '../../request/cookies.ts'
import type { Trust } from '../../request/trust.ts'
import { readHeaderName } from '../../request/trust.ts'
import { hostName } from '../../request/view.ts'
import type { RequestContext } from '../context.ts'
import { readMatching, readMethod, readSome, readText } from '../policy/values.ts'
import type { RuleConditions, ValueConditions } from '../types.ts'
import { HostIndex } from './host-index.ts'
import type { Certainty } from './path-index.ts'
import { NO, POSSIBLY, SURE } from './path-index.ts'

/** What rules read of a request. */
export type Subject = Pick<
  RequestContext,
  'view' | 'path' | 'address' | 'query' | 'hosts' | 'country' | 'policy' | 'extras' | 'state'
>

export interface Condition {
  /** The field that states it, with its name where it has one: `method`, `header:x-beta`. */
  readonly field: string
  /** Why a request may meet it less than surely, for `explain`. */
  readonly doubt?: string
  test(subject: Subject): Certainty
}

export const CONDITION_FIELDS = ['method', 'host', 'header', 'cookie', 'query', 'country', 'address'] as const

/** What a rule states in its conditions, in one order. Those of features come last, and only where it has them. */
export function statedConditions(rule: RuleConditions, featureFields: readonly string[]): unknown[] {
  const own = Object.entries(rule).filter(
    ([field, value]) => value !== undefined && featureFields.includes(field),
  )
  return [...CONDITION_FIELDS.map((field) => rule[field]), ...own.sort(([a], [b]) => (a < b ? -1 : 1))]
}

/** Where a request gives several values, the app may heed any of them. */
function certainty<T>(values: readonly T[], holds: (value: T) => boolean): Certainty {
  return !values.some(holds) ? NO : values.every(holds) ? SURE : POSSIBLY
}

function readValues(
  field: 'header' | 'cookie' | 'query',
  conditions: ValueConditions | undefined,
  path: FieldPath,
  valuesOf: (subject: Subject, name: string) => readonly (string | undefined)[],
): Condition[] {
  const byName: ValueConditions = conditions === undefined ? {} : readObject(conditions, path)
  return Object.entries(byName).map(([given, wanted]) => {
    const at = [...path, given]
    const name = field === 'header' ? readHeaderName(given, at) : given
    const asText = (value: string | number, where: FieldPath): string =>
      typeof value === 'number' ? String(value) : readText(value, where)
    const accepted = typeof wanted === 'boolean' ? [] : readSome(wanted, at, asText)
    const holds = (value: string | undefined): boolean =>
      typeof wanted === 'boolean' ? wanted === (value !== undefined) : accepted.includes(value as string)
    return { field: `${field}:${name}`, test: (subject) => certainty(valuesOf(subject, name), holds) }
  })
}

function queryValues({ query }: Subject, name: string): (string | undefined)[] {
  const values = new URLSearchParams(query).getAll(name)
  return values.length > 0 ? values : [undefined]
}

/** A rule's hosts in the form in which they compare, or nothing when it is about every host. */
export function readHosts(value: RuleConditions['host'], path: FieldPath): string[] | undefined {
  if (value === undefined) return undefined
  const expected = 'a host such as shop.example or *.shop.example'
  return readSome(value, path, (host: string, at) =>
    hostName(readMatching(host, at, /^(?:\*\.)?[\w.-]+$/, expected)),
  )
}

/** Most rules have one host, which needs no table. */
function hostTest(names: readonly string[]): (host: string) => boolean {
  if (names.length === 1) {
    const [name] = names
    const suffix = name.startsWith('*') && name.slice(1)
    return (host) => (suffix ? hostName(host).endsWith(suffix) : hostName(host) === name)
  }
  const index = new HostIndex<string>()
  for (const name of names) index.add(name, name)
  return (host) => index.match(host).length > 0
}

export function readConditions(rule: RuleConditions, path: FieldPath, trust: Trust | undefined): Condition[] {
  const at = (field: string): FieldPath => [...path, field]
  const conditions: Condition[] = []
  if (rule.method !== undefined) {
    const methods = new Set(readSome(rule.method, at('method'), readMethod))
    if (methods.has('GET')) methods.add('HEAD')
    conditions.push({ field: 'method', test: ({ view }) => (methods.has(view.method) ? SURE : NO) })
  }
  const names = readHosts(rule.host, at('host'))
  if (names) {
    const holds = hostTest(names)
    // A proxy may pass on a client's own X-Forwarded-Host, while the app goes by Host.
    const test = ({ hosts, view }: Subject): Certainty =>
      certainty(hosts, holds) || (holds(view.header('host') ?? '') ? POSSIBLY : NO)
    conditions.push({ field: 'host', test })
  }
  if (rule.country !== undefined) {
    if (!trust?.country) {
      const fix = 'Set trustProxy to vercel, cloudflare or cloudfront, or give it a countryHeader.'
      throw new FieldError('NO_COUNTRY_SOURCE', at('country'), `needs a proxy that names the country. ${fix}`)
    }
    const codes = readSome(rule.country, at('country'), (code: string, where) =>
      readMatching(code, where, /^[A-Za-z][A-Za-z\d]$/, 'a two-letter code such as FR').toUpperCase(),
    )
    conditions.push({
      field: 'country',
      test: ({ country }) => (codes.includes(country as string) ? SURE : NO),
    })
  }
  if (rule.address !== undefined) {
    const isListed = readAddressList(rule.address, at('address'))
    conditions.push({ field: 'address', test: ({ address }) => (isListed(address) ? SURE : NO) })
  }
  return conditions.concat(
    readValues('header', rule.header, at('header'), ({ view }, name) => [view.header(name)]),
    readValues('cookie', rule.cookie, at('cookie'), ({ view }, name) => [cookieOf(view, name)]),
    readValues('query', rule.query, at('query'), queryValues),
  )
}
