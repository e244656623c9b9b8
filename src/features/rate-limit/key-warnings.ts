// A limit that gets no key, or the same wrong key for everyone, puts clients together while it seems to work.

import type { RequestContext } from '../../core/context.ts'
import type { NamedLimit } from '../../core/types.ts'
import { hasAppUser } from './app-user.ts'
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

/** A request with none of these is a guest's, and says nothing about the set-up. */
const CREDENTIALS = ['authorization', 'cookie', 'x-api-key']

/** For each limit that has not yet seen a user, its latest request. */
const lastGuests = /* @__PURE__ */ new WeakMap<object, object | undefined>()

/** Whether the app has a user on this request, or put one on the last after the gate had counted it as a guest's. */
function missedAppUser({ view }: RequestContext, { misses }: NamedLimit): boolean {
  const last = lastGuests.get(misses)
  lastGuests.set(misses, view.source)
  return hasAppUser(last) || hasAppUser(view.source)
}

function noteGuest(context: RequestContext, limit: NamedLimit, index: number): void {
  const { name, misses } = limit
  if (misses[index] < 0) return
  if (missedAppUser(context, limit)) {
    const problem = `Limit "${name}" found no user on a request that your app has signed in, so it was ${consequenceFor(limit)}.`
    const fix =
      'Put the gate after the middleware that sets the user, and return that user from identify. In Nest, use headgate/nestjs.'
    context.reporter.warn('KEY_NEVER_FOUND', `${problem} ${fix}`, `${name} ${index}`)
    stopLooking(limit, index)
  } else if (CREDENTIALS.some((header) => context.view.header(header) !== undefined)) {
    countMiss(context, limit, index)
  }
}

function countMiss({ reporter }: RequestContext, limit: NamedLimit, index: number): void {
  if (++limit.misses[index] !== MISSES_BEFORE_WARNING) return
  const [source, fix] = describeSource(limit.by[index])
  const problem = `Limit "${limit.name}" has had ${MISSES_BEFORE_WARNING} requests and none with ${source}, so they were ${consequenceFor(limit)}.`
  reporter.warn('KEY_NEVER_FOUND', `${problem} ${fix}`, `${limit.name} ${index}`)
}

function stopLooking({ misses }: NamedLimit, index: number): void {
  misses[index] = Number.NEGATIVE_INFINITY
  lastGuests.delete(misses)
}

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
  if (readsUser(part) && !canFindUser(context)) {
    if (++misses[index] > 1 || policy.warnings.some(({ code }) => code === 'NO_IDENTIFY')) return
    const problem = `Limit "${name}" counts by user, but everyone is a guest, so requests are ${consequenceFor(limit)}.`
    reporter.warn('NO_IDENTIFY', `${problem} Set identify or jwt.`, name)
  } else if (part.kind === 'field' && context.user && misses[index] >= 0) {
    const problem = `Limit "${name}" counts by ${part.name}, which a signed-in user lacks, so the request was ${consequenceFor(limit)}.`
    reporter.warn('KEY_NEVER_FOUND', `${problem} ${describeSource(part)[1]}`, `${name} ${index}`)
  } else if (readsUser(part)) noteGuest(context, limit, index)
  else countMiss(context, limit, index)
}

/** Notes that a request has one part of a limit's key. `computed` is what a `by` function returned. */
export function noteKey(context: RequestContext, limit: NamedLimit, index: number, computed: unknown): void {
  if (limit.misses[index] >= 0) stopLooking(limit, index)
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
