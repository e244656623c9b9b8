import { readDuration } from '../../base/duration.ts'
import { FieldError, wrongValue } from '../../base/errors.ts'
import { readFunction, readObject, readWhole } from '../../base/fields.ts'
import { clientGrouping } from '../../request/address.ts'
import { splitPath } from '../../request/path.ts'
import { readTrust } from '../../request/trust.ts'
import type { Feature, FeatureSet } from '../feature.ts'
import { RuleSet } from '../matching/rule-set.ts'
import type { CompiledPolicy, CompiledRule, Policy, StoreOpener } from '../types.ts'
import { lintPolicy } from './lint.ts'
import { checkRule, readRule } from './rule.ts'
import { UNAWAITED } from './source.ts'
import { readFlag, readMatching } from './values.ts'

const MAX_RULES = 10_000

const OWN_FIELDS = [
  '$schema',
  'rules',
  'trustProxy',
  'ipv6Prefix',
  'clock',
  'basePath',
  'functionTimeout',
  'debug',
  'onEvent',
  'onWarning',
  'proxy',
]

export function featureSetOf(all: readonly Feature[], stepsOf: FeatureSet['stepsOf']): FeatureSet {
  const routeFields = all.flatMap((feature) => feature.routeFields ?? [])
  const limitFields = all.flatMap((feature) => feature.limitFields ?? [])
  const policyFields = all.flatMap((feature) => [
    ...(feature.limitFields ?? []),
    ...(feature.policyFields ?? []),
  ])
  return {
    all,
    limitFields,
    policyFields: [...policyFields, ...OWN_FIELDS],
    routeFields,
    conditionFields: all.flatMap((feature) => feature.conditionFields ?? []),
    effectFields: [...routeFields, ...all.flatMap((feature) => feature.ruleFields ?? [])],
    stepsOf,
  }
}

function readRules(policy: CompiledPolicy): CompiledRule[] {
  const { rules = [] } = policy.source
  if (!Array.isArray(rules)) wrongValue(['rules'], rules, 'a list of rules')
  if (rules.length > MAX_RULES) {
    throw new FieldError('POLICY_TOO_LARGE', ['rules'], `has ${rules.length} rules; the limit is 10,000.`)
  }
  const compiled = rules.map((rule, index) => readRule(rule, ['rules', index], policy))
  for (const rule of compiled) checkRule(rule, policy)
  const top = Object.assign({}, ...policy.features.all.map((feature) => feature.topRule?.(policy)))
  if (Object.values(top).some((value) => value !== undefined))
    compiled.push(readRule({ name: 'default', ...top }, [], policy))
  return compiled
}

/** What gets passed for a policy by mistake, by a method that gives it away. */
const LOOKALIKES = {
  build: 'a builder. Call its build()',
  check: 'a gate. Give the policy that it was made from',
  limitSync: 'a limiter. Give its options, such as { limit, window }',
  pipe: 'a request. Call the adapter with a policy first, as in app.use(headgate(policy))',
}

export function compilePolicy(given: Policy, features: FeatureSet, openStore: StoreOpener): CompiledPolicy {
  if (UNAWAITED in Object(given))
    throw new FieldError(
      'INVALID_POLICY',
      ['policy'],
      'comes from loadPolicy(), which gives a promise. Await it first.',
    )
  for (const [method, what] of Object.entries(LOOKALIKES)) {
    if (typeof Object(given)[method] === 'function')
      throw new FieldError('INVALID_POLICY', ['policy'], `is ${what}.`)
  }
  const source = readObject(given, [], features.policyFields)
  const { ipv6Prefix = 56, basePath, debug } = source
  if (readWhole(ipv6Prefix, ['ipv6Prefix'], 16) > 128)
    wrongValue(['ipv6Prefix'], ipv6Prefix, 'from 16 to 128')
  if (typeof debug !== 'function') readFlag(debug, ['debug'])
  readFunction(source.onEvent, ['onEvent'])
  readFunction(source.onWarning, ['onWarning'])
  const base = splitPath(
    readMatching(basePath || '/', ['basePath'], /^\/[\w./~-]*$/, 'a path such as /portal'),
  )
  const ms = readDuration(source.functionTimeout ?? '3s', ['functionTimeout'])
  const own: Partial<CompiledPolicy> = {
    source,
    features,
    clock: readFunction(source.clock, ['clock']),
    trust: readTrust(source.trustProxy, ['trustProxy']),
    clientOf: clientGrouping(ipv6Prefix),
    mount: { base, locales: new Map() },
    functionTimeout: { ms, option: 'functionTimeout', code: 'FUNCTION_TIMEOUT' },
    store: openStore(source.store, ['store']),
    inUse: { version: 0 },
  }
  const policy = own as CompiledPolicy
  for (const feature of features.all) Object.assign(policy, feature.readPolicy?.(source, policy, openStore))
  Object.assign(policy, { rules: new RuleSet(readRules(policy)) })
  // A copy, since V8 makes a slow dictionary of an object that has gained so many fields one by one.
  return { ...policy, warnings: lintPolicy(policy) }
}
