import type { Awaitable } from '../../base/awaitable.ts'
import { andThen, attempt } from '../../base/awaitable.ts'
import type { Duration } from '../../base/duration.ts'
import { readDuration } from '../../base/duration.ts'
import { HeadgateError } from '../../base/errors.ts'
import { NONE } from '../../base/short-list.ts'
import type { Identity, RequestContext, RequestState } from '../../core/context.ts'
import type { Change, Feature } from '../../core/feature.ts'
import { readFlag } from '../../core/policy/values.ts'
import type { Timeout } from '../../core/timeout.ts'
import { withTimeout } from '../../core/timeout.ts'
import type { CompiledRule, User } from '../../core/types.ts'
import type { IdentifyOptions } from '../identify-url/options.ts'
import { wantedLimits } from '../rate-limit/claims.ts'
import { requiresUserByDefault } from './requirement.ts'
import { addUserHeaders, isUser } from './user.ts'

declare module '../../core/types.ts' {
  interface Policy<AppUser extends User = User> {
    /** Finds the signed-in user, by a function or by asking a URL. It runs at most once a request, and only when something needs the user. */
    identify?: ((request: Request, raw: Raw) => Awaitable<AppUser | null | undefined>) | IdentifyOptions
    /** How long `identify` may take. Default: `functionTimeout`. */
    identifyTimeout?: Duration
  }
  interface RouteOptions {
    /** Identifies the user for the app's sake, where no rule needs one. */
    identify?: boolean
  }
  interface CompiledPolicy {
    /** The policy's `identify`, or what another feature puts in its place. */
    readonly identify: ((context: RequestContext) => Awaitable<User | null | undefined>) | undefined
    readonly identifyTimeout: Timeout
  }
  interface CompiledRule {
    readonly identify: boolean
    /** Another feature's field of the rule needs the user. */
    readonly readsUser?: boolean
  }
}

declare module '../../core/context.ts' {
  interface Identity {
    /** Why it failed. */
    readonly error?: unknown
  }
}

const GUEST: Identity = { user: null, failed: false }

function identityOf(user: User | null | undefined): Identity {
  if (!user) return GUEST
  if (isUser(user)) return { user, failed: false }
  throw new HeadgateError('INVALID_USER', 'identify must give null, or a user whose id is text or a number.')
}

function findUser(context: RequestContext): Awaitable<Identity> {
  const { identify, identifyTimeout } = context.policy
  return attempt(
    () => andThen(withTimeout(identify?.(context), identifyTimeout, NONE, 'identify'), identityOf),
    (error) => {
      context.reportFailure(undefined, 'identify', error)
      return { user: null, failed: true, error }
    },
  )
}

function remember(identity: Identity, state: RequestState): Change {
  state.identity = identity
  return { identity }
}

function readsUser({ identify, requirements, readsUser: elsewhere }: CompiledRule): boolean {
  return identify || elsewhere === true || requirements.some(({ kind }) => kind !== 'public')
}

function needsUser(context: RequestContext): boolean {
  return (
    context.policy.pluginsReadUser ||
    context.matches.some(({ rule }) => readsUser(rule)) ||
    requiresUserByDefault(context) ||
    (context.policy.limitsOn && wantedLimits(context, true).length > 0)
  )
}

export const identify: Feature = {
  name: 'identify',
  policyFields: ['identify', 'identifyTimeout'],
  routeFields: ['identify'],
  readPolicy(source, { functionTimeout }) {
    const given = typeof source.identify === 'function' ? source.identify : undefined
    const ms = readDuration(source.identifyTimeout ?? functionTimeout.ms, ['identifyTimeout'])
    return {
      identify: given && (({ view, secure }) => given(view.request(secure), view.source)),
      identifyTimeout: { ms, option: 'identifyTimeout', code: 'IDENTIFY_TIMEOUT' },
    }
  },
  readRule: (source, { at }) => ({ identify: readFlag(source.identify, at('identify')) ?? false }),
  isUsed: (policy, rules) =>
    policy.protectAll ||
    policy.pluginsReadUser ||
    rules.some((rule) => readsUser(rule) || rule.limits.some((limit) => limit.needsUser)),
  run(context) {
    const { state, extras, policy } = context
    if (extras.user !== undefined) return { identity: identityOf(extras.user) }
    if (!state.identity && !(policy.identify && needsUser(context))) return
    state.identity ??= findUser(context)
    return andThen(state.identity, remember, state)
  },
  requestHeaders: addUserHeaders,
}
