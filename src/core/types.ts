// A feature adds its own fields to the interfaces here, with `declare module`.
import type { Awaitable } from '../base/awaitable.ts'
import type { Clock } from '../base/clock.ts'
import type { Duration } from '../base/duration.ts'
import type { FieldPath, HeadgateError } from '../base/errors.ts'
import type { MeteredBudget } from '../limits/budget.ts'
import type { Store } from '../limits/store.ts'
import type { Mount } from '../request/path.ts'
import type { Trust, TrustProxy } from '../request/trust.ts'
import type { GateEvent } from './events.ts'
import type { FeatureSet } from './feature.ts'
import type { Condition } from './matching/conditions.ts'
import type { Pattern } from './matching/pattern.ts'
import type { RuleSet } from './matching/rule-set.ts'
import type { Timeout } from './timeout.ts'

export type OneOrMany<T> = T | readonly T[]

export type Params = Readonly<Record<string, string>>

/** What the gate reads of a signed-in user. An app's own type may add to it. */
export interface User {
  id: string | number
  role?: string | null
  roles?: readonly string[] | null
  permissions?: readonly string[] | null
  tier?: string | null
}

/**
 * An app adds `raw` to this, to give the framework's own request its type in every function of a policy.
 *
 * @example
 * declare module 'headgate' {
 *   interface GateEnvironment { raw: import('express').Request }
 * }
 */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to
export interface GateEnvironment {}

export type Raw = GateEnvironment extends { raw: infer Own } ? Own : unknown

/** What the policy's functions are given. */
export interface RuleContext<AppUser extends User = User, PathParams = Params> {
  readonly request: Request
  /** The request's headers. */
  readonly headers: Headers
  /** The framework's own request, such as Express's `req`. */
  readonly raw: Raw
  /** The canonical path. */
  readonly path: string
  readonly params: PathParams
  readonly user: AppUser | null
  /** The client's address, or its network for IPv6. */
  readonly client: string | undefined
  readonly locale: string | undefined
  /** The input of the action or procedure being called, if it is one. */
  readonly input: unknown
}

export type Computed<T, AppUser extends User = User, PathParams = Params> = (
  context: RuleContext<AppUser, PathParams>,
) => Awaitable<T>

/** For each name: a value, one of several values, `true` for present or `false` for absent. */
export type ValueConditions = Readonly<Record<string, OneOrMany<string | number> | boolean>>

/** Which requests a rule is about. All that are given must hold. */
export interface RuleConditions {
  path?: OneOrMany<string>
  method?: OneOrMany<string>
  host?: OneOrMany<string>
  header?: ValueConditions
  cookie?: ValueConditions
  query?: ValueConditions
  country?: OneOrMany<string>
  /** Client addresses and CIDRs. */
  address?: OneOrMany<string>
}

/** What a handler or a piece of middleware may ask for, on top of the policy's rules. */
// biome-ignore lint/correctness/noUnusedVariables: the features' fields use the type parameters
// biome-ignore lint/suspicious/noEmptyInterface: the features add to it
export interface RouteOptions<AppUser extends User = User, PathParams = Params> {}

/** What a rule does to the requests that it matches. */
export interface RuleEffects<AppUser extends User = User, PathParams = Params>
  extends RouteOptions<AppUser, PathParams> {
  name?: string
}

export interface Rule<AppUser extends User = User> extends RuleConditions, RuleEffects<AppUser> {}

export interface Policy<AppUser extends User = User> {
  $schema?: string
  rules?: readonly Rule<AppUser>[]
  /** Where counts and bans are kept: a store, or its URL. Default: in memory. */
  store?: Store | string
  trustProxy?: TrustProxy
  /** How many leading bits of an IPv6 address make one client. Default 56. */
  ipv6Prefix?: number
  clock?: Clock
  basePath?: string
  /** How long each of the policy's functions may take before the request is refused. Default 3 seconds. */
  functionTimeout?: Duration
  /** Logs the stage and rule behind each verdict. */
  debug?: boolean | ((line: string) => void)
  onEvent?: (event: GateEvent) => void
  /** Told once of each set-up mistake that is no reason to stop. Default: `console.warn`. */
  onWarning?: (warning: HeadgateError) => void
  /** Settings for `headgate serve`. The gate does not read them. */
  proxy?: unknown
}

/** Its keys are further reasons that features give for their answers. */
// biome-ignore lint/suspicious/noEmptyInterface: the features add to it
export interface FeatureReasons {}

/** Its values are further events that features emit. */
// biome-ignore lint/suspicious/noEmptyInterface: the features add to it
export interface FeatureEvents {}

/** A policy that has been checked and made ready to run. */
export interface CompiledPolicy {
  readonly source: Policy
  readonly features: FeatureSet
  readonly rules: RuleSet
  readonly clock: Clock | undefined
  readonly trust: Trust | undefined
  readonly clientOf: (address: string) => string
  readonly mount: Mount
  readonly functionTimeout: Timeout
  /** Holds the manual bans, and every limit that names no store of its own. */
  readonly store: Store
  /** Its version goes up when a feature may have come into use without a new policy. */
  readonly inUse: { readonly version: number }
  /** What is likely a mistake, but no reason to stop. */
  readonly warnings: readonly HeadgateError[]
}

export interface CompiledRule {
  /** Its own name, else its method and path. */
  readonly name: string
  /** Where the policy states it. */
  readonly field: FieldPath
  readonly source: Rule
  /** None when the rule is about every request. */
  readonly patterns: readonly Pattern[]
  /** What its host condition lists, for the index. */
  readonly hosts: readonly string[] | undefined
  readonly conditions: readonly Condition[]
  /** The data that orders it among equally specific rules. Rules that have none come last, as listed. */
  readonly sortedBy: object | undefined
}

/** The fields that features add to a limit's options. */
// biome-ignore lint/correctness/noUnusedVariables: the features' fields use the type parameter
// biome-ignore lint/suspicious/noEmptyInterface: the features add to it
export interface LimitFields<AppUser extends User = User> {}

/** What a request can be charged to. */
export interface NamedLimit {
  readonly name: string
  readonly store: Store
  readonly budget: MeteredBudget
  /** It counts, but never refuses. */
  readonly shadow: boolean
  readonly holdsLeases: boolean
  /** What it charges depends on the response, which its adapter must therefore be able to see. */
  readonly followsResponse: boolean
}

/** Gives the store that a `store` field names, or the policy's own when it is absent. */
export type StoreOpener = (store: Store | string | undefined, path: FieldPath) => Store
