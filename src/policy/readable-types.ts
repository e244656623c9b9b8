// The types that the package exports under these names. Programs read their fields, so a field never gains a
// form here. The gate's own types of the same names take every form, and are exported with `Input` at the end.
import type { Awaitable } from '../base/awaitable.ts'
import type { Raw } from '../core/types.ts'
import type { BotOptions } from '../features/bots/index.ts'
import type { BudgetOptions } from '../limits/budget.ts'
import type { WindowOptions } from '../limits/meter.ts'
import type {
  Computed,
  LimitOptions as LimitInput,
  OneOrMany,
  Params,
  Policy as PolicyInput,
  Requirement as RequirementInput,
  RouteOptions as RouteInput,
  Rule as RuleInput,
  User,
} from './types.ts'

/** A limit whose sizes are numbers, or a function for `limit`. `LimitInput` takes every form. */
export interface LimitOptions<AppUser extends User = User>
  extends Omit<BudgetOptions, 'limit'>,
    Omit<LimitInput<AppUser>, keyof BudgetOptions> {
  /** Whole units for each window. `Infinity` counts and never refuses. */
  limit?: number | Computed<number, AppUser>
}

type LimitReference<AppUser extends User = User> = string | (LimitOptions<AppUser> & { name?: string })

type BotsWithExcept = 'deny' | (Exclude<BotOptions, 'deny'> & { except: OneOrMany<string> })

/** Who may pass. `RequirementInput` takes `{ tier }` too. */
export type Requirement<AppUser extends User = User, PathParams = Params> = Exclude<
  RequirementInput<AppUser, PathParams>,
  { tier: unknown }
>

/** What a handler may ask for, on top of the policy's rules. `RouteInput` takes every form. */
export interface RouteOptions<AppUser extends User = User, PathParams = Params>
  extends Omit<RouteInput<AppUser, PathParams>, 'limit' | 'require'> {
  require?: OneOrMany<Requirement<AppUser, PathParams>>
  limit?: OneOrMany<LimitReference<AppUser>>
}

/** A rule of a policy. `RuleInput` takes every form. */
export interface Rule<AppUser extends User = User>
  extends Omit<RuleInput<AppUser>, 'bots' | 'limit' | 'require' | 'requestHeaders'> {
  require?: OneOrMany<Requirement<AppUser>>
  bots?: BotsWithExcept
  /** Headers to set on the request that the app gets; `null` removes one. */
  requestHeaders?: Readonly<Record<string, string | null>>
  limit?: OneOrMany<LimitReference<AppUser>>
}

/** A policy whose `identify` is a function and whose limits are `LimitOptions`. `PolicyInput` takes every form. */
export interface Policy<AppUser extends User = User>
  extends Omit<LimitOptions<AppUser>, 'limits'>,
    Omit<PolicyInput<AppUser>, keyof LimitOptions | 'bots' | 'identify' | 'rules'> {
  /** Finds the signed-in user. It runs at most once a request, and only when something needs the user. */
  identify?: (request: Request, raw: Raw) => Awaitable<AppUser | null | undefined>
  /** Named limits. A list is several windows of the `default` limit. */
  limits?: Readonly<Record<string, LimitOptions<AppUser>>> | readonly WindowOptions[]
  rules?: readonly Rule<AppUser>[]
  bots?: BotsWithExcept
}
