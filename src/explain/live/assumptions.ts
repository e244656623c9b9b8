import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import { permissionsOf, rolesOf } from '../../features/access/user.ts'
import { itemsOf } from '../../features/description.ts'
import { DEFAULT_ADDRESS } from '../question.ts'
import type { Question } from '../types.ts'

const MAX_NAMES = 5

const namesOf = (names: readonly string[]): string =>
  `${names.slice(0, MAX_NAMES).join(', ')}${names.length > MAX_NAMES ? ' and others' : ''}`

function aboutCaller(
  { user: given }: Question,
  context: RequestContext,
  charges: readonly Charge[],
): string | false {
  const { identity, user, policy } = context
  if (!identity && !charges.some(({ limit }) => limit.needsUser)) return false
  if (given === null) return 'The caller is a guest, as asked.'
  if (given !== 'identify') {
    const isPlain = user !== null && rolesOf(user).length + permissionsOf(user).length === 0
    const traits = isPlain ? 'has no role or permission' : 'has only the fields that were given'
    return `The user is taken to be signed in, and ${traits}. To have the policy look them up, give the request's headers instead.`
  }
  if (!policy.identify)
    return 'No user was given, and the policy has no identify or jwt, so the caller is a guest.'
  return (
    !user &&
    !identity?.failed &&
    "The policy found no user in the request's headers, so the caller is a guest."
  )
}

function aboutTier(
  { user: given }: Question,
  { user }: RequestContext,
  charges: readonly Charge[],
): string | false {
  const tiered = charges
    .filter(({ limit, override }) => limit.tiered && override?.size === undefined)
    .map(({ limit }) => limit.name)
  const isOpen = given !== 'identify' && user !== null && !user.tier && tiered.length > 0
  return isOpen && `No tier was given, so the size without one applies for ${namesOf(tiered)}.`
}

function aboutHandlers({ policy }: RequestContext): string | false {
  const inRules = new Set(policy.rules.all.flatMap(({ limits }) => limits.map(({ name }) => name)))
  const others = [...policy.limits.byName.keys()].filter((name) => !inRules.has(name))
  return (
    others.length > 0 &&
    `The route's handler is taken to add no limit of its own. No rule names ${namesOf(others)}.`
  )
}

/** What the question left open, where that can bear on the answer. */
export function listAssumptions(question: Question, context: RequestContext): string[] {
  const charges = [...new Set([...context.state.charges, ...context.charges.shown])]
  const headers = Object.keys(question.headers ?? {}).map((name) => name.toLowerCase())
  const hasHost = !question.url.startsWith('/') || headers.includes('host')
  return itemsOf([
    question.address === undefined &&
      context.address === DEFAULT_ADDRESS &&
      `No IP address was given, so the request comes from ${DEFAULT_ADDRESS}. A limit or ban on the real one is not seen.`,
    aboutCaller(question, context, charges),
    aboutTier(question, context, charges),
    !hasHost &&
      context.policy.rules.all.some(({ hosts }) => hosts) &&
      'No host was given, so the request is for localhost. Give a full URL for the rules that name a host.',
    !context.allowed &&
      !question.message &&
      !headers.includes('accept') &&
      'No Accept header was given, so the request asks for HTML, as a browser does.',
    question.message ? 'The connection is taken to be open.' : aboutHandlers(context),
  ])
}
