import type { Awaitable } from '../../base/awaitable.ts'
import { andThen, attempt, whenReady } from '../../base/awaitable.ts'
import { NONE, plus } from '../../base/short-list.ts'
import type { EarlyResponse, Reply, RequestContext } from '../../core/context.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { encodeKeepingSlashes } from '../../core/policy/destination.ts'
import { isResponse, replyOfResponse } from '../../core/reply.ts'
import { paramsOfMatch, ruleContextOf } from '../../core/rule-context.ts'
import { refuseForFailure, withTimeout } from '../../core/timeout.ts'
import type { CompiledRule, User } from '../../core/types.ts'
import { safeReturnPath } from '../../request/return-address.ts'
import { localLink } from '../locale/choice.ts'
import { isNavigation, isReading, ownPath, ownQuery, pathFrom, redirectTo } from '../redirects/links.ts'
import { LOCAL_REDIRECT, type LocalRedirect } from './local-redirect.ts'
import type { CompiledRequirement } from './requirement.ts'
import { ownSignIn, requiresUserByDefault } from './requirement.ts'
import { permissionsOf, rolesOf } from './user.ts'

function meets(requirement: CompiledRequirement, user: User | null): boolean {
  if (requirement.kind === 'public') return true
  if (requirement.kind === 'guest' || !user) return requirement.kind === 'guest' && !user
  if (requirement.kind === 'tier') return requirement.names.includes(user.tier as string)
  if (requirement.kind === 'role') return rolesOf(user).some((role) => requirement.names.includes(role))
  return (
    requirement.kind !== 'permission' || requirement.names.every((name) => permissionsOf(user).includes(name))
  )
}

export function identifyFailed(rule?: CompiledRule): EarlyResponse {
  return {
    reason: 'identify-failed',
    status: 503,
    rule,
    summary: 'Your sign-in cannot be checked at the moment.',
  }
}

const SIGN_IN = { reason: 'sign-in', summary: 'You need to sign in.' } as const
const GUESTS_ONLY = { reason: 'guests-only', summary: 'You are already signed in.', routine: true } as const

function askToSignIn(context: RequestContext, rule: CompiledRule | undefined): EarlyResponse {
  if (context.identity?.failed) return identifyFailed(rule)
  const nearest = context.matches.findLast((match) => ownSignIn(match.rule))
  const signIn = nearest?.rule.otherwise ?? context.policy.signIn
  if (!signIn) return { ...SIGN_IN, status: 401, rule }
  const { returnParam } = context.policy
  const own = ownPath(context)
  const back = safeReturnPath(pathFrom(context, own, own.endsInSlash) + ownQuery(context), '')
  const link = localLink(context, signIn, {
    params: nearest && paramsOfMatch(nearest),
    query: returnParam && back ? `?${returnParam}=${encodeKeepingSlashes(back)}` : '',
  })
  return {
    ...SIGN_IN,
    rule,
    signIn: link,
    ...(isNavigation(context) ? redirectTo(context, link) : { status: 401 }),
  }
}

function sendOn(context: RequestContext, rule: CompiledRule): EarlyResponse {
  if (!isReading(context) && !isNavigation(context)) return { ...GUESTS_ONLY, status: 403, rule }
  const { returnParam } = context.policy
  const next = returnParam && safeReturnPath(new URLSearchParams(context.query).get(returnParam), '')
  return { ...GUESTS_ONLY, rule, ...redirectTo(context, next || localLink(context, context.policy.home)) }
}

function refusalFor(context: RequestContext, match: Match, requirement: CompiledRequirement): EarlyResponse {
  const { rule } = match
  if (!context.user) return askToSignIn(context, rule)
  const elsewhere = rule.otherwise && localLink(context, rule.otherwise, { params: paramsOfMatch(match) })
  if (elsewhere)
    return {
      ...(requirement.kind === 'guest' ? GUESTS_ONLY : { reason: 'forbidden' }),
      rule,
      ...redirectTo(context, elsewhere),
    }
  return requirement.kind === 'guest' ? sendOn(context, rule) : { reason: 'forbidden', status: 403, rule }
}

export function answerOf(
  context: RequestContext,
  response: Response,
  custom: Reply,
): Omit<EarlyResponse, 'reason'> {
  const local = (response as { [LOCAL_REDIRECT]?: LocalRedirect })[LOCAL_REDIRECT]
  if (!local)
    return { status: custom.status, location: response.headers.get('location') ?? undefined, custom }
  const { status, location } = redirectTo(context, localLink(context, local.to))
  return {
    status: local.status ?? status,
    location,
    headers: custom.headers.filter(([name]) => name !== 'location'),
  }
}

interface FunctionCall {
  readonly match: Match
  readonly requirement: CompiledRequirement & { kind: 'function' }
}

/** It does not run once an earlier function has refused. */
function askFunction(
  earlier: EarlyResponse | undefined,
  context: RequestContext,
  { match, requirement }: FunctionCall,
): Awaitable<EarlyResponse | undefined> {
  if (earlier) return earlier
  const { rule } = match
  // Without the user, a function that lets guests in might let in someone whom it would have refused.
  if (context.identity?.failed) return identifyFailed(rule)
  const refusalOf = (result: unknown): Awaitable<EarlyResponse | undefined> => {
    if (result === true) return undefined
    if (!isResponse(result)) return refusalFor(context, match, requirement)
    return andThen(
      replyOfResponse(result),
      (custom): EarlyResponse => ({ reason: 'forbidden', rule, ...answerOf(context, result, custom) }),
    )
  }
  return attempt(
    () => {
      // The timeout covers the body of a Response too.
      const pending = whenReady(requirement.test(ruleContextOf(context, match)), refusalOf)
      return withTimeout(pending, context.policy.functionTimeout, rule.field, 'require')
    },
    (error) => refuseForFailure(context, rule, `the require function of rule "${rule.name}"`, error),
  )
}

/** A rule may match several readings of a path. Its functions run again only for other parameters. */
function isListed(calls: readonly FunctionCall[], { match, requirement }: FunctionCall): boolean {
  return calls.some((call) => {
    if (call.requirement !== requirement) return false
    const [listed, own] = [call.match, match].map(paramsOfMatch)
    return Object.keys({ ...listed, ...own }).every((name) => listed[name] === own[name])
  })
}

/** The declared requirements of every rule come first, so that a function can rely on all of them. */
export function checkAccess(context: RequestContext): Awaitable<EarlyResponse | undefined> {
  if (!context.user && requiresUserByDefault(context)) return askToSignIn(context, undefined)
  let calls: readonly FunctionCall[] = NONE
  for (const match of context.matches) {
    for (const requirement of match.rule.requirements) {
      if (requirement.kind === 'function') {
        const call = { match, requirement }
        if (!isListed(calls, call)) calls = plus(calls, call)
      } else if (!meets(requirement, context.user)) {
        return refusalFor(context, match, requirement)
      }
    }
  }
  let refusal: Awaitable<EarlyResponse | undefined>
  for (let index = 0; index < calls.length; index++)
    refusal = andThen(refusal, askFunction, context, calls[index])
  return refusal
}
