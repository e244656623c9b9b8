// A limit that gets no key, or the same wrong key for everyone, puts clients together while it seems to work.

import type { RequestContext } from '../../core/context.ts'
import type { NamedLimit } from '../../core/types.ts'
import { type KeyPart, readsUser } from './key-parts.ts'

/** Guests and health checks rightly lack a key, so only this many requests with no exception suggest a mistake. */
export const MISSES_BEFORE_WARNING = 100

/** What a missing value or an object becomes in text, alone or as one part of a key. */
const PLACEHOLDER = /(?:^|[:|/_-])(?:undefined|null|NaN|\[object \w+\])(?:$|[:|/_-])/

function describeSource(part: KeyPart): [source: string, fix: string] {
  if (part.kind === 'header' || part.kind === 'cookie' || part.kind === 'query')
    return [`the ${part.kind} ${part.name}`, 'Check the name, and that a proxy in front passes it on.']
  if (part.kind === 'param') return [`the parameter ${part.name}`, `Write :${part.name} in the route's path.`]
  if (part.kind === 'field')
    return [part.name, 'Check that identify or jwt gives the user this field, as text or a number.']
  if (part.kind === 'country') return ['a country', 'Set trustProxy to a platform that sends one.']
  if (part.kind === 'user')
    return ['a user', 'Check that identify or jwt finds the user before the gate runs its limits.']
  return ['a key from its by function', 'Check that the function returns text or a number.']
}

const consequenceFor = ({ onMissingKey }: NamedLimit): string =>
  onMissingKey === 'ip' ? 'counted by IP address' : 'not counted'

/** An adapter that may name the user itself always passes the field. */
const canFindUser = ({ policy, identity, extras }: RequestContext): boolean =>
  policy.identify !== undefined || identity !== undefined || 'user' in extras

/** Notes that a request lacks one part of a limit's key. */
export function noteMissingKey(context: RequestContext, limit: NamedLimit, index: number): void {
  const { reporter, policy } = context
  const { name, misses } = limit
  const part = limit.by[index]
  // A refusal speaks for itself, and a missing address has its own warning.
  if (limit.onMissingKey === 'deny' || part.kind === 'ip' || part.kind === 'network' || part.kind === 'route')
    return
  // Most requests are rightly no bot's.
  if (part.kind === 'bot') return
  misses[index]++
  if (readsUser(part) && !canFindUser(context)) {
    if (misses[index] > 1 || policy.warnings.some(({ code }) => code === 'NO_IDENTIFY')) return
    const problem = `Limit "${name}" counts by user, but everyone is a guest, so requests are ${consequenceFor(limit)}.`
    reporter.warn('NO_IDENTIFY', `${problem} Set identify or jwt.`, name)
  } else if (part.kind === 'field' && context.user && misses[index] > 0) {
    const problem = `Limit "${name}" counts by ${part.name}, which a signed-in user lacks, so the request was ${consequenceFor(limit)}.`
    reporter.warn('KEY_NEVER_FOUND', `${problem} ${describeSource(part)[1]}`, `${name} ${index}`)
  } else if (misses[index] === MISSES_BEFORE_WARNING) {
    const [source, fix] = describeSource(part)
    const problem = `Limit "${name}" has had ${MISSES_BEFORE_WARNING} requests and none with ${source}, so they were ${consequenceFor(limit)}.`
    reporter.warn('KEY_NEVER_FOUND', `${problem} ${fix}`, `${name} ${index}`)
  }
}

/** Notes that a request has one part of a limit's key. `computed` is what a `by` function returned. */
export function noteKey(context: RequestContext, limit: NamedLimit, index: number, computed: unknown): void {
  limit.misses[index] = Number.NEGATIVE_INFINITY
  const part = limit.by[index]
  const value =
    part.kind === 'user' ? context.user?.id : part.kind === 'field' ? part.read(context.user) : computed
  if (typeof value !== 'string' || !PLACEHOLDER.test(value)) return
  const [source, fix] = readsUser(part)
    ? [part.kind === 'field' ? part.name : "a user's id", 'Make identify return null for a guest.']
    : ['a key from its by function', 'Return nothing when a value is missing, and let onMissingKey decide.']
  const problem = `Limit "${limit.name}" got ${source} with text such as "undefined", "null" or "[object Object]" in it, so different clients may share one budget.`
  context.reporter.warn('PLACEHOLDER_KEY', `${problem} ${fix}`, limit.name)
}
