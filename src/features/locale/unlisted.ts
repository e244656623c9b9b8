// A policy with no `locales` does not guard /fr/admin by its rule for /admin.

import type { RequestContext } from '../../core/context.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import type { CompiledPolicy, CompiledRule } from '../../core/types.ts'
import { requiresUserByDefault } from '../access/requirement.ts'

/** Two letters, or three before a script or region. `my` and `to` are far more often English words. */
const LANGUAGE_TAG =
  /^(?!(?:my|to)\b)(?:[a-z]{2}|[a-z]{3}(?=[-_]))(?:[-_](?:han[st]|latn|cyrl|arab))?(?:[-_](?:[a-z]{2}|\d{3}))?$/i

function looksLikeTag(segment: string): boolean {
  const mayEndLanguage = segment.length === 2 || isSeparator(segment[2]) || isSeparator(segment[3])
  return mayEndLanguage && LANGUAGE_TAG.test(segment)
}

const isSeparator = (character: string | undefined): boolean => character === '-' || character === '_'

/** The runtime's own list tells `fr` from `js`. */
const isLanguage = (tag: string): boolean =>
  Intl.PluralRules.supportedLocalesOf(tag.split(/[-_]/)[0]).length > 0

/** A rule that opens the segment by name shows that it is a route, such as `/it/**` for an IT department. */
const opensByName = ({ rule, pattern }: Match): boolean =>
  Boolean(pattern?.head[0]?.fixed) && (rule.skip || rule.requirements.some(({ kind }) => kind === 'public'))

/** The kinds of protection that a rule gives. A role, a permission or a tier needs a user too. */
function guardsOf({ requirements, allow, deny }: CompiledRule): string[] {
  const kinds = requirements.flatMap(({ kind }) =>
    kind === 'public' || kind === 'guest'
      ? []
      : kind === 'role' || kind === 'permission' || kind === 'tier'
        ? ['user', kind]
        : [kind],
  )
  return allow || deny ? [...kinds, 'address'] : kinds
}

export const mayLackLocales = ({ locales }: CompiledPolicy, rules: readonly CompiledRule[]): boolean =>
  !locales && rules.some((rule) => rule.patterns.length > 0 && guardsOf(rule).length > 0)

/** Says so, with the fix, when only a language at the start of the path keeps a guard from it. */
export function describeUnlistedLocale(context: RequestContext): string | undefined {
  const { path, policy, matches } = context
  const first = path?.segments[0]
  if (!path || !first || !looksLikeTag(first) || matches.some(opensByName)) return undefined
  const held = matches.flatMap(({ rule }) => guardsOf(rule))
  if (requiresUserByDefault(context)) held.push('user')
  const bare = { ...path, segments: path.segments.slice(1), otherReadings: [], mounted: undefined }
  const missed = policy.rules
    .match(context, bare)
    .find(({ rule }) => guardsOf(rule).some((kind) => !held.includes(kind)))
  if (!missed || !isLanguage(first)) return undefined
  const problem = `Rule "${missed.rule.name}" does not guard its path under /${first}, which looks like a language.`
  const fix = `If the app serves its pages there, set locales: { list: ['${first}', ...] } with every language that it has.`
  return `${problem} ${fix}`
}
