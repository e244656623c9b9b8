import type { FieldPath } from '../../base/errors.ts'
import { wrongValue } from '../../base/errors.ts'
import { readChoice, readObject } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Feature } from '../../core/feature.ts'
import { CANONICAL } from '../../core/matching/path-index.ts'
import type { Pattern } from '../../core/matching/pattern.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import type { Destination } from '../../core/policy/destination.ts'
import { readDestination } from '../../core/policy/destination.ts'
import { contradiction } from '../../core/policy/rule.ts'
import { paramsOfMatch } from '../../core/rule-context.ts'
import type { CompiledRule, Rule } from '../../core/types.ts'
import { hostName, isHost } from '../../request/view.ts'
import { localLink } from '../locale/choice.ts'
import { checkLandings } from './landing-loops.ts'
import { canRedirect, isAt, ownPath, ownQuery, pathFrom, redirectResponse } from './links.ts'
import { checkLoops, checkMoves } from './loops.ts'

declare module '../../core/types.ts' {
  interface Policy {
    /** Redirects plain HTTP to HTTPS: on the host that was asked for, or on the one given. */
    https?: boolean | string
    trailingSlash?: 'always' | 'never' | 'ignore'
  }
  interface RuleEffects {
    redirect?: string | { to: string; status?: 301 | 302 | 303 | 307 | 308 }
  }
  interface CompiledPolicy {
    readonly https: boolean | string
    readonly trailingSlash: 'always' | 'never' | 'ignore'
  }
  interface CompiledRule {
    readonly redirect: { readonly to: Destination; readonly status: number } | undefined
  }
}

const endsInSlash = ({ target }: RequestContext): boolean => target?.path.endsWith('/') ?? false

function readRedirect(
  value: Rule['redirect'],
  path: FieldPath,
  patterns: readonly Pattern[],
): CompiledRule['redirect'] {
  if (value === undefined) return undefined
  if (typeof value !== 'object') return { to: readDestination(value, path, patterns), status: 307 }
  const { to, status = 307 } = readObject(value, path, ['to', 'status'])
  if (![301, 302, 303, 307, 308].includes(status))
    wrongValue([...path, 'status'], status, '301, 302, 303, 307 or 308')
  return { to: readDestination(to, [...path, 'to'], patterns), status }
}

/** Whether a rule's redirect depends on the URL alone, and so may be cached. */
function isSameForEveryone({ policy }: RequestContext, { conditions }: CompiledRule): boolean {
  return !policy.locales && conditions.every(({ field }) => /^(?:method|host|query:)/.test(field))
}

/** Start-up cannot tell whether a function holds on the page that it leads to, so there its rule is passed over. */
function sendsOn(match: Match, context: RequestContext): boolean {
  const { redirect, when } = match.rule
  if (!redirect || match.certainty < CANONICAL) return false
  return !when || !isAt(context, redirect.to, paramsOfMatch(match))
}

export const https: Feature = {
  name: 'https',
  policyFields: ['https'],
  readPolicy({ https = false }) {
    if (typeof https === 'boolean' || (typeof https === 'string' && isHost(https))) return { https }
    return wrongValue(['https'], https, 'true, false or a host such as shop.example')
  },
  isUsed: (policy) => policy.https !== false,
  run(context) {
    if (context.secure || !canRedirect(context)) return
    const fixed = context.policy.https
    const [asked = ''] = context.hosts
    if (fixed === true && !isHost(asked))
      return { reason: 'bad-path', status: 400, message: 'The request names no valid host.' }
    const path = pathFrom(context, ownPath(context), endsInSlash(context))
    return redirectResponse(
      308,
      `https://${fixed === true ? hostName(asked) : fixed}${path}${ownQuery(context)}`,
    )
  },
}

export const redirects: Feature = {
  name: 'redirects',
  ruleFields: ['redirect'],
  readRule({ redirect, rewrite, require }, { at, patterns }) {
    if (redirect && rewrite) contradiction(at('rewrite'), 'cannot stand beside redirect. Keep one of them.')
    if (redirect && require)
      contradiction(
        at('redirect'),
        'comes before require, for everyone. To redirect only those who fail it, write otherwise.',
      )
    return { redirect: readRedirect(redirect, at('redirect'), patterns) }
  },
  lint: (_policy, _warn, scopes) => checkMoves(scopes),
  isUsed: (_, rules) => rules.some(({ redirect }) => redirect),
  run(context) {
    const match = context.matches.findLast((each) => sendsOn(each, context))
    if (!match?.rule.redirect || !canRedirect(context)) return
    const { to, status } = match.rule.redirect
    const location = localLink(context, to, { params: paramsOfMatch(match), query: ownQuery(context) })
    const cacheable = (status === 301 || status === 308) && isSameForEveryone(context, match.rule)
    return { reason: 'redirect', status, location, routine: true, rule: match.rule, cacheable }
  },
}

export const trailingSlash: Feature = {
  name: 'trailing slash',
  policyFields: ['trailingSlash'],
  readPolicy: ({ trailingSlash }) => ({
    trailingSlash: readChoice(trailingSlash ?? 'ignore', ['trailingSlash'], ['always', 'never', 'ignore']),
  }),
  isUsed: (policy) => policy.trailingSlash !== 'ignore',
  run(context) {
    const has = endsInSlash(context)
    if (has === (context.policy.trailingSlash === 'always') || !canRedirect(context)) return
    const path = pathFrom(context, ownPath(context), has)
    if (path.endsWith('/') !== has) return redirectResponse(308, path + ownQuery(context))
  },
}

/** It is checked last, since a contradiction between rules would otherwise be reported as a loop. */
export const redirectLoops: Feature = {
  name: 'redirect loops',
  lint(policy, warn, scopes) {
    checkLoops(policy, scopes)
    checkLandings(policy, warn, scopes)
  },
}
