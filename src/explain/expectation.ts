import { readDuration } from '../base/duration.ts'
import { type FieldPath, wrongValue } from '../base/errors.ts'
import { readObject } from '../base/fields.ts'
import { readFlag, readHeaderValue, readSome, readText } from '../core/policy/values.ts'
import { readHeaderName } from '../request/trust.ts'
import { readStatus } from './app-response.ts'
import { readCount } from './question.ts'
import type { VerdictReport } from './types.ts'

const TEXT_FIELDS = ['reason', 'location', 'rewrite', 'rule', 'limit'] as const

/** What was used of a limit, or of each of its windows. */
export type Used = number | readonly number[]

export interface Expectation extends Partial<Omit<VerdictReport, 'place'>> {
  /** The user's id, or `guest`. */
  readonly user?: string
  /** For each name: its value, `true` for present or `false` for absent. */
  readonly headers?: Readonly<Record<string, string | boolean>>
  /** The same, of the request that the app gets. */
  readonly requestHeaders?: Readonly<Record<string, string | boolean>>
  readonly usage?: Readonly<Record<string, Used>>
  /** How long the request is held, in milliseconds. */
  readonly delay?: number
}

/** What happened, beyond the verdict. It has only what the expectation asks about, with null for what was not there. */
export interface Findings {
  /** The gate's own, or else the app's. */
  readonly status: number
  readonly user?: string | null
  readonly headers?: Readonly<Record<string, string | null>>
  readonly requestHeaders?: Readonly<Record<string, string | null>>
  readonly usage?: Readonly<Record<string, Used | null>>
  readonly delay?: number
}

/** An empty one would pass without having tested anything. */
function readEach<T>(
  value: unknown,
  path: FieldPath,
  read: (name: string, item: unknown, path: FieldPath) => [string, T],
): Record<string, T> {
  const entries = Object.entries(readObject(value, path))
  if (entries.length === 0) wrongValue(path, value, 'an object with at least one field')
  return Object.fromEntries(entries.map(([name, item]) => read(name, item, [...path, name])))
}

function readHeader(name: string, value: unknown, path: FieldPath): [string, string | boolean] {
  if (typeof value === 'object') wrongValue(path, value, 'a value, true for present or false for absent')
  return [readHeaderName(name, path), typeof value === 'boolean' ? value : readHeaderValue(value, path)]
}

function readUsed(name: string, value: unknown, path: FieldPath): [string, Used] {
  const windows = readSome(value, path, readCount)
  return [name, windows.length === 1 ? windows[0] : windows]
}

export function readExpectation(value: unknown, path: FieldPath): Expectation {
  if (value === 'allowed') return { allowed: true }
  if (!value || typeof value !== 'object' || Object.keys(value).length === 0)
    return {
      status: readStatus(
        value,
        path,
        'allowed, a status such as 403, or fields such as { location: /login }',
      ),
    }
  const at = (field: string): FieldPath => [...path, field]
  const known = ['allowed', 'status', ...TEXT_FIELDS, 'user', 'headers', 'requestHeaders', 'usage', 'delay']
  const given: Expectation = readObject(value, path, known)
  readFlag(given.allowed, at('allowed'))
  for (const field of TEXT_FIELDS) if (field in given) readText(given[field], at(field))
  // A rewrite is made before its target is guarded, so to expect one is to expect that it gets through.
  const implied =
    (given.rewrite || 'delay' in given || 'requestHeaders' in given) && !given.status && !given.reason
      ? { allowed: true }
      : {}
  return {
    ...implied,
    ...given,
    ...('status' in given && { status: readStatus(given.status, at('status')) }),
    ...('user' in given && {
      user: readText(Number.isFinite(given.user) ? String(given.user) : given.user, at('user')),
    }),
    ...('headers' in given && { headers: readEach(given.headers, at('headers'), readHeader) }),
    ...('requestHeaders' in given && {
      requestHeaders: readEach(given.requestHeaders, at('requestHeaders'), readHeader),
    }),
    ...('delay' in given && { delay: readDuration(given.delay, at('delay'), 0) }),
    ...('usage' in given && { usage: readEach(given.usage, at('usage'), readUsed) }),
  }
}

function hasHeaders(
  expected: Readonly<Record<string, string | boolean>>,
  found: Findings['headers'],
): boolean {
  return Object.entries(expected).every(
    ([name, wanted]) => wanted === (typeof wanted === 'boolean' ? found?.[name] !== null : found?.[name]),
  )
}

export function isMet(expected: Expectation, verdict: VerdictReport, found: Findings): boolean {
  const { headers = {}, requestHeaders = {}, usage = {}, ...plain } = expected
  const seen = { ...verdict, ...found }
  return (
    (Object.keys(plain) as (keyof typeof plain)[]).every((field) => plain[field] === seen[field]) &&
    hasHeaders(headers, found.headers) &&
    hasHeaders(requestHeaders, found.requestHeaders) &&
    Object.entries(usage).every(([name, used]) => String(used) === String(found.usage?.[name]))
  )
}
