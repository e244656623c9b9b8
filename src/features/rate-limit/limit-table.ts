import type { FieldPath } from '../../base/errors.ts'
import { FieldError, show } from '../../base/errors.ts'
import { readList, readName, readObject, suggest } from '../../base/fields.ts'
import type { FeatureSet, RuleScope } from '../../core/feature.ts'
import { statedConditions } from '../../core/matching/conditions.ts'
import type { NamedLimit, Policy, Rule, StoreOpener } from '../../core/types.ts'
import { readFailureMode } from '../../limits/budget.ts'
import { digest } from '../../limits/key.ts'
import { WINDOW_FIELDS } from '../../limits/meter.ts'
import { presets } from '../../limits/presets.ts'
import { readNamedLimit, readRefusal } from './named-limit.ts'
import type { LimitOptions, LimitReference } from './options.ts'

/** The name of the limit that the fields at the top of a policy make. */
const DEFAULT_LIMIT = 'default'

/** At the top of a policy these are defaults for every limit, and do not by themselves make one. */
const SHARED_FIELDS = ['store', 'onStoreFailure', 'refusal', 'tiers', 'prefetch']
const SIZE_FIELDS = ['limit', 'window', 'limits', 'preset', 'extends']

function defined<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T
}

/** Only the top of a policy takes `limit` and `window` side by side, which tempts people to write them so elsewhere. */
export function refuseBareNumber(reference: unknown, path: FieldPath): void {
  if (typeof reference !== 'number') return
  const fix = `Write limit: { limit: ${reference}, window: '1m' }, or the name of an entry under limits.`
  throw new FieldError('INVALID_OPTION', path, `is a bare number. ${fix}`)
}

/** Whether the fields at the top of a policy make a limit. One that only makes sense beside a limit is an error. */
function makesLimit(fields: LimitOptions, name: string | undefined): boolean {
  const own = Object.keys(defined({ ...fields, name })).filter((field) => !SHARED_FIELDS.includes(field))
  if (own.length === 0 || own.some((field) => SIZE_FIELDS.includes(field))) return own.length > 0
  const fix = 'Add limit and window beside it, or move it to an entry of limits.'
  throw new FieldError(
    'INVALID_OPTION',
    [own[0]],
    `is about the limit on every request, but there is none. ${fix}`,
  )
}

/** A policy's limits by name, and the reader of references to them. */
export class LimitTable {
  readonly byName: Map<string, NamedLimit> = new Map()
  /** The limit on every request, if the policy has one. */
  readonly everywhere: NamedLimit | undefined
  readonly #options = new Map<string, LimitOptions>()
  readonly #policy: Policy
  readonly #openStore: StoreOpener
  readonly #features: FeatureSet

  constructor(policy: Policy, features: FeatureSet, openStore: StoreOpener) {
    this.#features = features
    this.#policy = policy
    this.#openStore = openStore
    readFailureMode(policy.onStoreFailure, ['onStoreFailure'])
    readRefusal(policy.refusal, ['refusal'])
    const { limits = {} } = policy
    const named = Array.isArray(limits)
      ? {}
      : (readObject(limits, ['limits']) as Record<string, LimitOptions>)
    const top = Object.entries(defined({ ...policy, limits: Array.isArray(limits) ? limits : undefined }))
    const shorthand = Object.fromEntries(top.filter(([field]) => features.limitFields.includes(field)))
    const hasShorthand = makesLimit(shorthand, policy.name)
    const ownName = readName(policy.name ?? DEFAULT_LIMIT, ['name'])
    if (hasShorthand) this.#options.set(ownName, shorthand)
    for (const [name, options] of Object.entries(named)) this.#declare(name, options, ['limits', name])
    this.everywhere = hasShorthand ? this.#compile(ownName, shorthand, []) : undefined
    for (const [name, options] of Object.entries(named)) this.#compile(name, options, ['limits', name])
  }

  named(name: unknown, path: FieldPath): NamedLimit {
    return this.byName.get(name as string) ?? this.#unknown(name, path)
  }

  /** Reads a name, or a limit written in place, which `nameFor` names when it does not name itself. */
  resolve(reference: LimitReference, path: FieldPath, nameFor: (shared: boolean) => string): NamedLimit {
    if (typeof reference === 'string') return this.named(reference, path)
    refuseBareNumber(reference, path)
    const { name: given, ...options } = readObject(reference, path, [...this.#features.limitFields, 'name'])
    const shared = this.#openStore(this.#inherit(options, path, []).store, [...path, 'store']).shared
    const name = given ?? nameFor(shared)
    // A module that is loaded again, as in development, declares its route's limit again.
    if (path[0] !== 'rules' && this.#isRouteLimit(name)) this.#options.delete(name)
    this.#declare(name, options, given ? [...path, 'name'] : path)
    return this.#compile(name, options, path)
  }

  /** `name`, with a number after it if a limit already has it. */
  unusedName(name: string): string {
    let unused = name
    for (let count = 2; this.#options.has(unused); count++) unused = `${name}-${count}`
    return unused
  }

  #isRouteLimit(name: string): boolean {
    return this.byName.get(name)?.field[0] === 'limit'
  }

  #declare(name: string, options: LimitOptions, path: FieldPath): void {
    if (this.#options.has(readName(name, path))) {
      throw new FieldError(
        'DUPLICATE_LIMIT',
        path,
        `makes a second limit named ${show(name)}. Give one another name.`,
      )
    }
    this.#options.set(name, readObject(options, path, this.#features.limitFields))
  }

  #compile(name: string, own: LimitOptions, path: FieldPath): NamedLimit {
    const { onStoreFailure, refusal, prefetch, tiers } = this.#policy
    const options = { onStoreFailure, refusal, prefetch, ...this.#inherit(own, path, [name]) }
    if (options.tiers === true && typeof tiers === 'object') options.tiers = tiers
    const limit = readNamedLimit(name, options, path, this.#openStore, this.byName.get(name))
    for (const feature of this.#features.all) Object.assign(limit, feature.readLimit?.(options, limit))
    this.byName.set(name, limit)
    return limit
  }

  #inherit(own: LimitOptions, path: FieldPath, chain: readonly string[]): LimitOptions {
    const { extends: parentName, ...options } = defined(own)
    if (parentName === undefined) return options
    const at = [...path, 'extends']
    if (chain.includes(parentName)) {
      throw new FieldError(
        'EXTENDS_LOOP',
        at,
        `goes round in a circle: ${[...chain, parentName].join(' → ')}.`,
      )
    }
    const parentOptions = this.#options.get(parentName) ?? this.#unknown(parentName, at)
    const parent = this.#inherit(parentOptions, ['limits', parentName], [...chain, parentName])
    // What the child states in another form replaces the parent's, where the two could not stand together.
    if (options.limits) for (const field of WINDOW_FIELDS) if (field !== 'algorithm') delete parent[field]
    if (options.preset)
      for (const field of ['limit', 'window', 'ban', 'limits'] as const) delete parent[field]
    if (options.limit !== undefined && options.window !== undefined) delete parent.limits
    if (options.algorithm && options.algorithm !== parent.algorithm) {
      for (const field of ['burst', 'queue', 'resolution'] as const) delete parent[field]
    }
    return { ...parent, ...options }
  }

  #unknown(name: unknown, path: FieldPath): never {
    const hint = Object.hasOwn(presets, String(name))
      ? `For the preset, define ${name}: { preset: ${name} } there.`
      : suggest(String(name), [...this.#options.keys()])
    throw new FieldError(
      'UNKNOWN_LIMIT',
      path,
      `names ${show(name)}, which is not defined under limits. ${hint}`,
    )
  }
}

/** Names a limit written in a rule by what the rule matches, so that moving the rule keeps its counts. */
function inlineName(rule: Rule, index: number, { limits, features }: RuleScope['policy']): string {
  const plain = rule.name ?? [rule.method ?? [], rule.path ?? []].flat().join(':').replaceAll('*', '')
  const readable = plain.replace(/[^\w.:/@-]+/g, '-').slice(0, 40) || 'rule'
  const identity = JSON.stringify([
    rule.name,
    rule.path,
    index,
    ...statedConditions(rule, features.conditionFields),
  ])
  if (readable === rule.name && index === 0) return readable
  // Two rules may match the same requests, each with a limit of its own.
  return limits.unusedName(`${readable}-${digest(identity).slice(0, 6)}`)
}

/** The limits of a rule. Those that it writes in place without a name get one. */
export function readRuleLimits(rule: Rule, { policy, routeLabel, at }: RuleScope): NamedLimit[] {
  const { limits } = policy
  let unnamed = 0
  const nameFor = (shared: boolean): string => {
    if (routeLabel === undefined) return inlineName(rule, unnamed++, policy)
    if (!shared) return routeLabel + (unnamed++ ? `.${unnamed}` : '')
    throw new FieldError(
      'NAME_REQUIRED',
      ['limit'],
      "is on a shared store, so it needs a name, such as name: 'login'.",
    )
  }
  return readList(rule.limit, at('limit'), (reference: LimitReference, path) =>
    limits.resolve(reference, path, nameFor),
  )
}
