import type { FieldPath } from '../../base/errors.ts'
import { FieldError } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { FeatureSet } from '../feature.ts'
import { CONDITION_FIELDS, readConditions, readHosts } from '../matching/conditions.ts'
import { readPattern } from '../matching/pattern.ts'
import type { CompiledPolicy, CompiledRule, Rule, RuleEffects } from '../types.ts'
import { readSome, readText } from './values.ts'

/** Checks the field names of a rule, or of a handler's options. */
export function readRuleFields<T extends RuleEffects>(
  given: T,
  path: FieldPath,
  features: FeatureSet,
  known: readonly string[],
): T {
  readObject(given, path)
  for (const feature of features.all) feature.screenRule?.(given, path)
  return readObject(given, path, known)
}

export function readRule(
  given: Rule,
  path: FieldPath,
  policy: CompiledPolicy,
  routeLabel?: string,
): CompiledRule {
  const { features } = policy
  const source = readRuleFields(given, path, features, [
    'name',
    'path',
    ...CONDITION_FIELDS,
    ...features.conditionFields,
    ...features.effectFields,
  ])
  const at = (field: string): FieldPath => [...path, field]
  const name = source.name === undefined ? undefined : readText(source.name, at('name'))
  const patterns = readSome(source.path, at('path'), readPattern)
  const scope = { policy, patterns, routeLabel, at }
  const conditions = readConditions(source, path, policy.trust).concat(
    features.all.flatMap((feature) => feature.readConditions?.(source, scope) ?? []),
  )
  const label = [[source.method ?? []].flat().join(','), patterns.map((each) => each.source).join(',')]
  const rule: Partial<CompiledRule> = {
    name: name ?? (label.join(' ').trim() || 'every request'),
    field: path,
    source,
    patterns,
    hosts: readHosts(source.host, at('host')),
    conditions,
    sortedBy: source,
  }
  for (const feature of features.all)
    if (feature.readRule) Object.assign(rule, feature.readRule(source, scope))
  // V8 keeps an object that grew by this many fields as a hash table. The copy is quicker for each request to read.
  return { ...rule } as CompiledRule
}

export function checkRule(rule: CompiledRule, policy: CompiledPolicy): void {
  for (const feature of policy.features.all) feature.checkRule?.(rule, policy)
}

export function contradiction(path: FieldPath, problem: string): never {
  throw new FieldError('CONTRADICTORY_RULES', path, problem)
}
