import { encodeKeepingSlashes } from '../../policy/destination.ts'
import { localRedirectOf } from '../../policy/local-redirect.ts'
import { SURE } from '../../policy/path-index.ts'
import type { CompiledRequirement } from '../../policy/requirement.ts'
import { type CompiledRule, ownSignIn } from '../../policy/rule.ts'
import type { Match } from '../../policy/rule-set.ts'
import type { User } from '../../policy/types.ts'
import { safeReturnPath } from '../../request/return-address.ts'
import { acceptsHtml } from '../../request/view.ts'
import { contextOf, paramsOfMatch } from '../context.ts'
import { ownPath, ownQuery, pathFrom } from '../links.ts'
import { localLink } from '../locale.ts'
import type { Passage, Refusal, Stage } from '../passage.ts'
import { isResponse, replyOfResponse } from '../reply.ts'
import { permissionsOf, rolesOf } from '../user.ts'

const opensToGuests = ({ kind }: CompiledRequirement): boolean => kind === 'public' || kind === 'guest'

/** Whether `protect: all` asks for a user here. */
export function requiresUserByDefault({ policy, matches, usesPolicyRules }: Passage): boolean {
  if (!policy.protectAll || !usesPolicyRules) return false
  return !matches.some(({ rule, certainty }) => certainty === SURE && rule.requirements.some(opensToGuests))
}

export function isGuarded(passage: Passage): boolean {
  return (
    requiresUserByDefault(passage) ||
    passage.matches.some(({ rule }) => !rule.requirements.every(opensToGuests))
  )
}

function meets(requirement: CompiledRequirement, user: User | null): boolean {
  if (requirement.kind === 'public') return true
  if (requirement.kind === 'guest' || !user) return requirement.kind === 'guest' && !user
  if (requirement.kind === 'role') return rolesOf(user).some((role) => requirement.names.includes(role))
  return (
    requirement.kind !== 'permission' || requirement.names.every((name) => permissionsOf(user).includes(name))
  )
}

const isReading = ({ view }: Passage): boolean => view.method === 'GET' || view.method === 'HEAD'
const isNavigation = ({ view }: Passage): boolean => view.navigation ?? acceptsHtml(view)

/** Anything but a read gets 303, so that the browser does not send its body again. */
function redirectTo(passage: Passage, location: string): Pick<Refusal, 'status' | 'location'> {
  return { status: isReading(passage) ? 307 : 303, location }
}

function askToSignIn(passage: Passage, rule: CompiledRule | undefined): Refusal {
  if (passage.identity?.failed) return { reason: 'identify-failed', status: 503, rule }
  const nearest = passage.matches.findLast((match) => ownSignIn(match.rule))
  const signIn = nearest?.rule.otherwise ?? passage.policy.signIn
  if (!signIn) return { reason: 'sign-in', status: 401, rule }
  const own = ownPath(passage)
  const back = safeReturnPath(pathFrom(passage, own, own.endsInSlash) + ownQuery(passage), '')
  const link = localLink(passage, signIn, {
    params: nearest && paramsOfMatch(nearest),
    query: back && `?next=${encodeKeepingSlashes(back)}`,
  })
  return {
    reason: 'sign-in',
    rule,
    signIn: link,
    ...(isNavigation(passage) ? redirectTo(passage, link) : { status: 401 }),
  }
}

function sendOn(passage: Passage, rule: CompiledRule): Refusal {
  if (!isReading(passage) && !isNavigation(passage)) return { reason: 'guests-only', status: 403, rule }
  const next = safeReturnPath(new URLSearchParams(passage.query).get('next'), '')
  return {
    reason: 'guests-only',
    rule,
    ...redirectTo(passage, next || localLink(passage, passage.policy.home)),
  }
}

function refusalFor(passage: Passage, match: Match, requirement: CompiledRequirement): Refusal {
  const { rule } = match
  if (!passage.user) return askToSignIn(passage, rule)
  const elsewhere = rule.otherwise && localLink(passage, rule.otherwise, { params: paramsOfMatch(match) })
  if (elsewhere)
    return {
      reason: requirement.kind === 'guest' ? 'guests-only' : 'forbidden',
      rule,
      ...redirectTo(passage, elsewhere),
    }
  return requirement.kind === 'guest' ? sendOn(passage, rule) : { reason: 'forbidden', status: 403, rule }
}

async function answerOf(passage: Passage, response: Response): Promise<Omit<Refusal, 'reason'>> {
  const custom = await replyOfResponse(response)
  const local = localRedirectOf(response)
  if (!local)
    return { status: custom.status, location: response.headers.get('location') ?? undefined, custom }
  const { status, location } = redirectTo(passage, localLink(passage, local.to))
  return {
    status: local.status ?? status,
    location,
    headers: custom.headers.filter(([name]) => name !== 'location'),
  }
}

async function askFunction(
  passage: Passage,
  match: Match,
  requirement: CompiledRequirement & { kind: 'function' },
): Promise<void> {
  const { rule } = match
  // Without the user, a function that lets guests in might let in someone whom it would have refused.
  if (passage.identity?.failed) return passage.refuse(askToSignIn(passage, rule))
  try {
    const result = await requirement.test(contextOf(passage, match))
    if (result === true) return
    if (!isResponse(result)) return passage.refuse(refusalFor(passage, match, requirement))
    passage.refuse({ reason: 'forbidden', rule, ...(await answerOf(passage, result)) })
  } catch (error) {
    passage.reporter.fault(passage, rule, `the require function of rule "${rule.name}"`, error)
    passage.refuse({ reason: 'rule-failed', status: 500, rule })
  }
}

/** Each rule's requirements run in their order, and a rule runs again only for other parameters. */
function* demandsOf({ matches }: Passage): Generator<[Match, CompiledRequirement]> {
  let last: { rule: CompiledRule; params: Set<string> } | undefined
  for (const match of matches) {
    const { rule } = match
    if (rule.requirements.length === 0) continue
    if (last?.rule !== rule) last = { rule, params: new Set() }
    const params = JSON.stringify(paramsOfMatch(match))
    if (last.params.has(params)) continue
    last.params.add(params)
    for (const requirement of rule.requirements) yield [match, requirement]
  }
}

function check(passage: Passage, demands: Iterator<[Match, CompiledRequirement]>): Promise<void> | undefined {
  for (let next = demands.next(); !next.done && passage.allowed; next = demands.next()) {
    const [match, requirement] = next.value
    if (requirement.kind === 'function')
      return askFunction(passage, match, requirement).then(() => check(passage, demands))
    if (!meets(requirement, passage.user)) passage.refuse(refusalFor(passage, match, requirement))
  }
  return undefined
}

export const access: Stage = {
  name: 'access',
  isUsed: (policy, rules) => policy.protectAll || rules.some(({ requirements }) => requirements.length > 0),
  run(passage) {
    if (!passage.user && requiresUserByDefault(passage))
      return passage.refuse(askToSignIn(passage, undefined))
    return check(passage, demandsOf(passage))
  },
}
