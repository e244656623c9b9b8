// A landing page may send its visitors on, as to sign-in, and a refusal there may send them back.

import { FieldError, show } from '../../base/errors.ts'
import type { WarnOfField } from '../../core/feature.ts'
import { matchesPattern } from '../../core/matching/pattern.ts'
import type { Scope } from '../../core/policy/coverage.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import { joinPath } from '../../request/path.ts'
import { type Landing, landingsOf } from './landing.ts'
import { segmentsOf } from './links.ts'
import { MAX_HOPS, navigatorOf, type SimulatedRequest } from './loops.ts'

type Segments = readonly string[]

/** What can refuse a GET of one path, and send it to a landing page. */
interface Refusers {
  readonly limits: readonly { limit: NamedLimit; isSure: boolean }[]
  readonly ofRules: readonly Landing[]
  readonly ofSite: Landing | undefined
}

function refusersAt(policy: CompiledPolicy, scopes: readonly Scope[], segments: Segments): Refusers {
  const met = scopes.filter(
    ({ pattern, method }) => (method === '' || method === 'GET') && matchesPattern(pattern, segments),
  )
  const sure = met.filter(({ others }) => others === '').map(({ rule }) => rule)
  if (sure.some(({ skip }) => skip)) return { limits: [], ofRules: [], ofSite: undefined }
  const closing = (settings: CompiledPolicy['maintenance']): Landing | undefined =>
    settings?.except.some((pattern) => matchesPattern(pattern, segments)) ? undefined : settings?.landing
  const waived = sure.flatMap(({ without }) => without)
  return {
    limits: met.flatMap(({ rule, others }) =>
      rule.limits
        .filter(({ name, landing, shadow }) => landing && !shadow && !waived.includes(name))
        .map((limit) => ({ limit, isSure: others === '' })),
    ),
    ofRules: met.flatMap(({ rule }) => closing(rule.maintenance) ?? []),
    ofSite: closing(policy.maintenance),
  }
}

export function checkLandings(policy: CompiledPolicy, warn: WarnOfField, scopes: readonly Scope[]): void {
  const landings = landingsOf(policy).filter(({ to }) => !to.origin)
  if (landings.length === 0) return
  const pageOf = ({ to }: Landing): Segments => segmentsOf(to, { base: [], locales: policy.mount.locales })
  const pathOf = (landing: Landing): string => joinPath(pageOf(landing))
  const paths = new Set(landings.map(pathOf))

  /** The landing pages to which a refusal may send a request, by the rules of `toLanding`. */
  function sentFrom(segments: Segments): Landing[] {
    const { limits, ofRules, ofSite } = refusersAt(policy, scopes, segments)
    const path = joinPath(segments)
    const others = paths.has(path) ? [] : [...ofRules, ...limits.flatMap(({ limit }) => limit.landing ?? [])]
    return [...others, ...(ofSite && pathOf(ofSite) !== path ? [ofSite] : [])].filter(({ to }) => !to.origin)
  }

  // A redirect's conditions may hold for a visitor, or may not.
  for (const hopFrom of [scopes, scopes.map((scope) => ({ ...scope, others: '' }))].map((each) =>
    navigatorOf(policy, each),
  )) {
    const ending = new Set<string>()
    const walk = (landing: Landing, signedIn: boolean, before: readonly string[]): void => {
      const start = pathOf(landing)
      if (before.includes(start)) {
        const loop = [...before.slice(before.indexOf(start)), start].map((each) => show(each).slice(1, -1))
        const fix = 'Let everyone open that page, as with require: public, or choose another.'
        throw new FieldError(
          'REDIRECT_LOOP',
          landing.field,
          `can lead into a redirect loop: ${loop.join(' → ')}. ${fix}`,
        )
      }
      if (ending.has(`${signedIn} ${start}`)) return
      const trail = [...before]
      let request: SimulatedRequest | undefined = {
        segments: pageOf(landing),
        signedIn,
        method: 'GET',
        others: '',
      }
      for (let hops = 0; request && hops < MAX_HOPS; hops++, request = hopFrom(request)?.next) {
        trail.push(joinPath(request.segments))
        for (const next of sentFrom(request.segments)) walk(next, signedIn, trail)
      }
      ending.add(`${signedIn} ${start}`)
    }
    for (const landing of landings) for (const signedIn of [false, true]) walk(landing, signedIn, [])
  }

  for (const landing of landings) {
    for (const { limit, isSure } of refusersAt(policy, scopes, pageOf(landing)).limits) {
      if (!isSure || limit.landing?.to.source !== landing.to.source) continue
      const problem = `leads to a page that limit "${limit.name}" refuses too, so visitors get the usual refusal there.`
      const fix = `Add the rule { path: ${pathOf(landing)}, without: ${limit.name} }.`
      warn('LANDING_PAGE_LIMITED', limit.landing.field, `${problem} ${fix}`)
    }
  }
}
