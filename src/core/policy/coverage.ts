import { formatPath, show } from '../../base/errors.ts'
import { statedConditions } from '../matching/conditions.ts'
import { PathIndex, SURE } from '../matching/path-index.ts'
import type { Pattern } from '../matching/pattern.ts'
import { matchesPattern, readPattern, spellPart } from '../matching/pattern.ts'
import type { CompiledRule } from '../types.ts'

/** The conditions of a request, as far as they are known. Empty text stands for none. */
export interface Circumstances {
  readonly method: string
  readonly others: string
}

/** One rule, for one of its paths and one of its methods. */
export interface Scope extends Circumstances {
  readonly rule: CompiledRule
  readonly pattern: Pattern
  /** Its shortest path and a long one, with `*` for any text. What matches both matches all its paths. */
  readonly samples: readonly string[][]
  /** Equal for two scopes that are about the same requests. */
  readonly key: string
}

function samplesOf({ head, rest, tail }: Pattern): string[][] {
  const lengths = rest ? [rest.least, Math.min(rest.most, rest.least + 2)] : [0]
  return lengths.map((length) => [...head.map(spellPart), ...Array(length).fill('*'), ...tail.map(spellPart)])
}

const functionIds = new WeakMap<object, number>()
let functionCount = 0

/** Two conditions that are functions are known to agree only when they are the same function. */
function withFunctions(_: string, value: unknown): unknown {
  if (typeof value !== 'function') return value
  if (!functionIds.has(value)) functionIds.set(value, ++functionCount)
  return functionIds.get(value)
}

export function scopesOf(rule: CompiledRule, conditionFields: readonly string[]): Scope[] {
  const stated = statedConditions({ ...rule.source, method: undefined }, conditionFields)
  const others = rule.conditions.some(({ field }) => field !== 'method')
    ? JSON.stringify(stated, withFunctions)
    : ''
  return (rule.patterns.length > 0 ? rule.patterns : [readPattern('/**', [])]).flatMap((pattern) => {
    const samples = samplesOf(pattern)
    return [rule.source.method ?? ''].flat().map((given) => {
      const method = given.toUpperCase()
      return { rule, pattern, samples, method, others, key: JSON.stringify([method, others, samples]) }
    })
  })
}

/** Gives the scopes that are sure to apply to all of some paths. */
export type Coverage = (paths: readonly (readonly string[])[], when: Circumstances) => Scope[]

/**
 * A rule with conditions counts only for requests known to meet the very same ones, so it raises no false
 * alarm. Scopes are filed by their conditions, and twins once, so a look-up does not grow with the policy.
 */
export function coverageOf(scopes: readonly Scope[], holds: (rule: CompiledRule) => unknown): Coverage {
  const indexes = new Map<string, PathIndex<Scope>>()
  const filed = new Set<string>()
  for (const scope of scopes) {
    if (!holds(scope.rule) || filed.has(scope.key)) continue
    filed.add(scope.key)
    const index = indexes.get(scope.method + scope.others) ?? new PathIndex<Scope>()
    indexes.set(scope.method + scope.others, index)
    index.add(scope.pattern, scope)
  }
  return ([segments, ...more], { method, others }) => {
    if (indexes.size === 0) return []
    return [...new Set(['', method, others, method + others])]
      .flatMap((conditions) => indexes.get(conditions)?.matchReading(segments, SURE) ?? [])
      .filter(
        ({ pattern, certainty }) => certainty === SURE && more.every((each) => matchesPattern(pattern, each)),
      )
      .map(({ value }) => value)
  }
}

export const cite = ({ rule }: Scope): string => `${formatPath(rule.field)} (${show(rule.name)})`
