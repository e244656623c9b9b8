import { FieldError, type HeadgateError, show } from '../../base/errors.ts'
import type { FeatureSet, WarnOfField } from '../feature.ts'
import type { CompiledPolicy, CompiledRule, Rule } from '../types.ts'
import { scopesOf } from './coverage.ts'
import { locate } from './source.ts'

const MAX_WARNINGS = 20

/** HTTP's own, WebDAV's, and those that caches commonly take. */
const METHODS =
  /^(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|TRACE|CONNECT|QUERY|PROP(?:FIND|PATCH)|MK(?:COL|CALENDAR)|COPY|MOVE|(?:UN)?LOCK|REPORT|SEARCH|PURGE|BAN)$/i

export const UNDEFINED_GUARD_PROBLEM =
  'is undefined, so it guards nothing. Check the import or variable that it comes from, or leave the field out.'

/** The guards that are written but have no value, as an unset variable or a circular import leaves them. */
export function undefinedGuards(fields: object, features: FeatureSet): string[] {
  const unset = Object.entries(fields).flatMap(([name, value]) => (value === undefined ? name : []))
  return unset.filter((name) => features.all.some(({ guardFields }) => guardFields?.includes(name)))
}

/** Finds what is valid, but seldom what its writer meant. */
function lintRule({ source, field }: CompiledRule, features: FeatureSet, warn: WarnOfField): void {
  const odd = [source.method ?? []].flat().find((method) => !METHODS.test(method))
  if (odd)
    warn(
      'UNKNOWN_METHOD',
      [...field, 'method'],
      `is ${show(odd)}, which is no usual method. Check its spelling.`,
    )
  // The rule that the top of a policy makes has every field, written or not.
  const unset = field.length > 0 ? undefinedGuards(source, features) : []
  for (const name of unset) warn('UNDEFINED_GUARD', [...field, name], UNDEFINED_GUARD_PROBLEM)
  // In YAML one dash too many cuts a rule in two, and its second half is then about every request.
  if (
    unset.length === 0 &&
    source.name === undefined &&
    features.effectFields.every((effect) => source[effect as keyof Rule] === undefined)
  )
    warn(
      'EMPTY_RULE',
      field,
      'does nothing. Give it a field such as limit or require, or join it to the next rule.',
    )
}

/** Looks at the rules together. Throws at what cannot work, and returns what is only likely to be a mistake. */
export function lintPolicy(policy: CompiledPolicy): HeadgateError[] {
  const warnings: HeadgateError[] = []
  const warn: WarnOfField = (code, path, problem) => {
    if (warnings.length === MAX_WARNINGS) return
    const warning = locate(new FieldError(code, path, problem), policy.source)
    if (warnings.every(({ message }) => message !== warning.message)) warnings.push(warning)
  }
  const { source, rules, features } = policy
  for (const rule of rules.all) lintRule(rule, features, warn)
  for (const name of undefinedGuards(source, features))
    warn('UNDEFINED_GUARD', [name], UNDEFINED_GUARD_PROBLEM)
  const scopes = rules.all.flatMap((rule) => scopesOf(rule, features.conditionFields))
  for (const feature of features.all) feature.lint?.(policy, warn, scopes)
  return warnings
}
