import type { Feature, Step } from './feature.ts'
import type { Match } from './matching/rule-set.ts'
import type { CompiledPolicy, NamedLimit } from './types.ts'

export interface RouteMode {
  /** The policy's rules do not apply: the request has met them elsewhere, or this is no request for a path. */
  readonly alone?: boolean
  /** The policy's guards and limits apply, but its redirects and its rules' headers have been applied elsewhere. */
  readonly guardsOnly?: boolean
  /** The URL is a library's own, so the policy's redirects do not apply. */
  readonly keepsUrl?: boolean
  /** It checks a call, whose caller gets a refusal as a value, whatever its request accepts. */
  readonly isCall?: boolean
  /** The route's limits are charged on every check, as for each call of a batch. */
  readonly repeats?: boolean
  readonly label?: string
  /** It serves one check, so a reload need not keep it working. */
  readonly once?: boolean
  /** The route has no rule of its own, and so its options are empty. */
  readonly policyOnly?: boolean
  /** Steps that are left to a later check of the request. */
  readonly omits?: readonly Step['run'][]
  /** Limits that it does not charge. `isOwn` says that the route names the limit itself. */
  readonly waives?: ((limit: NamedLimit, isOwn: boolean) => boolean) | undefined
}

type With<Hook extends keyof Feature> = readonly (Feature & Required<Pick<Feature, Hook>>)[]

/** What runs for a policy, or for one route under it. A feature that is not in use is not here, and costs nothing. */
export interface Pipeline {
  readonly policy: CompiledPolicy
  /** That of `policy.inUse` when this was compiled. */
  readonly version: number
  readonly mode: RouteMode
  /** The rule of the route, if there is one. */
  readonly match: Match | undefined
  readonly used: readonly Feature[]
  readonly steps: readonly Step[]
  /** Whether `omits` has taken out a step that the policy uses. */
  readonly isPartial: boolean
  readonly responseHeaders: With<'responseHeaders'>
  readonly clearHeaders: With<'clearHeaders'>
  readonly requestHeaders: With<'requestHeaders'>
  readonly onClaim: With<'onClaim'>
  readonly askStores: Feature['askStores']
  readonly onTake: With<'onTake'>
  readonly onEnd: With<'onEnd'>
  readonly facts: With<'facts'>
}

/** `inherited` are the features that other rules need, so that a route takes no look at those rules. */
export function compilePipeline(
  policy: CompiledPolicy,
  match?: Match,
  {
    alone = false,
    guardsOnly = false,
    repeats = false,
    keepsUrl,
    isCall,
    omits = [],
    waives,
  }: RouteMode = {},
  inherited: readonly Feature[] = [],
): Pipeline {
  const rules = match ? [match.rule] : policy.rules.all
  const used = policy.features.all.filter(
    (each) => inherited.includes(each) || (each.isUsed?.(policy, rules) ?? true),
  )
  const having = <Hook extends keyof Feature>(hook: Hook) =>
    used.filter((each) => each[hook]) as unknown as With<Hook>
  const steps = policy.features.stepsOf(used)
  return {
    policy,
    version: policy.inUse.version,
    mode: { alone, guardsOnly, repeats, keepsUrl, isCall, waives },
    match,
    used,
    // Objects of one shape keep the engine's loop fast.
    steps: steps.filter(({ run }) => !omits.includes(run)).map(({ name, run }) => ({ name, run })),
    isPartial: steps.some(({ run }) => omits.includes(run)),
    responseHeaders: having('responseHeaders'),
    clearHeaders: having('clearHeaders'),
    requestHeaders: having('requestHeaders'),
    onClaim: having('onClaim'),
    askStores: having('askStores').at(0)?.askStores,
    onTake: having('onTake'),
    onEnd: having('onEnd'),
    facts: having('facts'),
  }
}
