import type { FieldPath } from '../../base/errors.ts'
import { FieldError, show } from '../../base/errors.ts'
import { paramsOf, specificityOf } from '../../core/matching/pattern.ts'
import type { Circumstances, Coverage, Scope } from '../../core/policy/coverage.ts'
import { cite, coverageOf } from '../../core/policy/coverage.ts'
import type { Destination } from '../../core/policy/destination.ts'
import { contradiction } from '../../core/policy/rule.ts'
import type { CompiledPolicy } from '../../core/types.ts'
import { joinPath, readPath } from '../../request/path.ts'
import { readTarget } from '../../request/target.ts'
import { asks, ownSignIn, requiresUser } from '../access/requirement.ts'

/** Browsers give up after as many. */
export const MAX_HOPS = 20

const ADVICE = {
  REDIRECT_LOOP: 'Rules see a path without its locale and trailing slash. Change the path or where it leads.',
  SIGN_IN_GUARDED:
    'The sign-in page needs sign-in. Give it require: guest or public, and keep other requirements off it.',
  GUEST_ONLY_HOME: 'Signed-in users are sent to a page for guests. Set home to one that they may open.',
}

/** One simulated request. Its user, if it has one, has no role, permission or tier and passes every function. */
export interface SimulatedRequest extends Circumstances {
  readonly segments: readonly string[]
  readonly signedIn: boolean
  /** Whether its conditions name a header, a cookie or the query. */
  readonly fickle?: boolean
}

interface Hop {
  readonly code: keyof typeof ADVICE
  readonly field: FieldPath
  /** Nothing when it leaves the site. */
  readonly next: SimulatedRequest | undefined
}

const rank = ({ pattern, rule }: Scope): string => `${specificityOf(pattern)} ${rule.conditions.length}`

function narrowest(coverage: Coverage, request: SimulatedRequest): Scope | undefined {
  return coverage([request.segments], request).sort((a, b) => (rank(a) < rank(b) ? 1 : -1))[0]
}

/** Returns a function that gives the redirect with which the policy is sure to answer a request. */
export function navigatorOf(
  policy: CompiledPolicy,
  scopes: readonly Scope[],
): (request: SimulatedRequest) => Hop | undefined {
  const skips = coverageOf(scopes, (rule) => rule.skip)
  const redirects = coverageOf(scopes, (rule) => rule.redirect)
  const rewrites = coverageOf(scopes, (rule) => rule.rewrite)
  const forUsers = coverageOf(scopes, requiresUser)
  const ownSignIns = coverageOf(scopes, ownSignIn)
  const sendsUsersOn = coverageOf(
    scopes,
    (rule) => asks(rule, 'guest') || (rule.otherwise && asks(rule, 'role', 'permission', 'tier')),
  )
  // An exemption gets the benefit of the doubt: its conditions, such as a host, may hold for every visitor.
  const lenient = scopes.map((scope) => ({ ...scope, others: '' }))
  const maySkip = coverageOf(lenient, (rule) => rule.skip && rule.patterns.length > 0)
  const mayOpen = coverageOf(lenient, (rule) => asks(rule, 'public', 'guest'))

  function follow(
    request: SimulatedRequest,
    to: Destination,
    scope?: Scope,
    status = 303,
  ): SimulatedRequest | undefined {
    const { path, query } = to.fill(scope ? paramsOf(scope.pattern, request.segments) : {})
    if (to.origin || typeof readTarget(path) === 'string') return undefined
    const { segments } = readPath(path, { base: [], locales: policy.mount.locales })
    const sameRequest = status >= 307 && !query
    // Another kind of request may well have other headers or another query.
    const others = sameRequest || !request.fickle ? request.others : ''
    return { ...request, segments, others, method: status < 307 ? 'GET' : request.method }
  }

  function guard(request: SimulatedRequest): Hop | undefined {
    if (narrowest(skips, request) || narrowest(maySkip, request)) return undefined
    const guarding = narrowest(forUsers, request)
    const closed = guarding || (policy.protectAll && !narrowest(mayOpen, request))
    const scope = narrowest(request.signedIn ? sendsUsersOn : ownSignIns, request)
    const own = scope?.rule.otherwise
    const to = own ?? (request.signedIn ? scope && policy.home : closed && policy.signIn)
    if (!to) return undefined
    const cause = scope ?? guarding
    return {
      code: !request.signedIn ? 'SIGN_IN_GUARDED' : own ? 'REDIRECT_LOOP' : 'GUEST_ONLY_HOME',
      field: cause ? [...cause.rule.field, own ? 'otherwise' : 'require'] : ['signIn'],
      next: follow(request, to, scope),
    }
  }

  return (request) => {
    if (narrowest(skips, request)) return undefined
    const moved = narrowest(redirects, request)
    if (moved?.rule.redirect) {
      const { to, status } = moved.rule.redirect
      const next = follow(request, to, moved, status > 307 || request.method === 'GET' ? 307 : status)
      const staysPut = moved.rule.when && next && joinPath(next.segments) === joinPath(request.segments)
      if (!staysPut) return { code: 'REDIRECT_LOOP', field: [...moved.rule.field, 'redirect'], next }
    }
    const rewritten = narrowest(rewrites, request)
    const target = rewritten?.rule.rewrite && follow(request, rewritten.rule.rewrite, rewritten, 307)
    return guard(request) ?? (target && guard(target))
  }
}

export function checkLoops(policy: CompiledPolicy, scopes: readonly Scope[]): void {
  const hopFrom = navigatorOf(policy, scopes)
  const ending = new Set<string>()

  function walk(start: SimulatedRequest): void {
    const trail: { key: string; path: string; hop: Hop }[] = []
    for (
      let request: SimulatedRequest | undefined = start;
      request;
      request = trail[trail.length - 1].hop.next
    ) {
      const path = joinPath(request.segments)
      const key = `${request.signedIn} ${request.method} ${request.others} ${path}`
      const hop = ending.has(key) ? undefined : hopFrom(request)
      if (!hop) return void ending.add(key)
      const seen = trail.findIndex((step) => step.key === key)
      if (seen >= 0 || trail.length === MAX_HOPS) {
        const loop = trail.slice(Math.max(seen, 0))
        const { code, field } = (loop.find((step) => step.hop.code !== 'REDIRECT_LOOP') ?? loop[0]).hop
        const paths = [...loop.map((step) => step.path), path].map((each) => show(each).slice(1, -1))
        const shown = seen >= 0 ? paths : [...paths.slice(0, 3), `… (over ${MAX_HOPS} redirects)`]
        throw new FieldError(code, field, `leads into a redirect loop: ${shown.join(' → ')}. ${ADVICE[code]}`)
      }
      trail.push({ key, path, hop })
    }
  }

  for (const { rule, samples, method, others } of scopes) {
    const sendsAnyone = rule.redirect || rule.rewrite || rule.otherwise
    const fickle = rule.conditions.some(({ field }) => field.includes(':'))
    for (const signedIn of [false, true]) {
      if (!sendsAnyone && !(signedIn ? asks(rule, 'guest') : policy.signIn && requiresUser(rule))) continue
      for (const segments of samples) walk({ segments, signedIn, method: method || 'GET', others, fickle })
    }
  }
  // No rule is likely to open so odd a path, which therefore leads to sign-in.
  if (policy.protectAll) walk({ segments: Array(9).fill('*'), signedIn: false, method: 'GET', others: '' })
}

/** Where a rule leads, with its parameters numbered so that their names make no difference. */
function moveOf({ rule: { redirect, rewrite }, pattern }: Scope): string | undefined {
  const to = redirect?.to ?? rewrite
  const params = to && Object.fromEntries(pattern.names.map((name, index) => [name, `*${index}`]))
  return params && JSON.stringify([redirect?.status, to.origin, to.fill(params)])
}

export function checkMoves(scopes: readonly Scope[]): void {
  const moves = new Map<string, Scope>()
  for (const scope of scopes) {
    const move = moveOf(scope)
    if (!move) continue
    const twin = moves.get(scope.key) ?? scope
    moves.set(scope.key, twin)
    if (twin !== scope && moveOf(twin) !== move) {
      const problem = `differs from ${cite(twin)}, which is about the same requests. Keep one of them.`
      contradiction([...scope.rule.field, scope.rule.redirect ? 'redirect' : 'rewrite'], problem)
    }
  }
}
