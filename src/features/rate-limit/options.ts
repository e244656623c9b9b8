import type { Awaitable } from '../../base/awaitable.ts'
import type { Computed, LimitFields, OneOrMany, RuleContext, User } from '../../core/types.ts'
import type { BudgetOptions } from '../../limits/budget.ts'
import type { Decision } from '../../limits/decision.ts'
import type { Sizing, WindowOptions } from '../../limits/meter.ts'
import type { Store } from '../../limits/store.ts'
import type { HeaderStyles } from './headers.ts'
import type { LimitTable } from './limit-table.ts'
import type { UserField } from './user-field.ts'

export type KeySource<AppUser extends User = User> =
  | 'ip'
  | 'user'
  | 'global'
  | 'route'
  | 'country'
  | 'network'
  | 'bot'
  | UserField
  | `query:${string}`
  | `header:${string}`
  | `cookie:${string}`
  | `param:${string}`
  | Computed<string | number | null | undefined, AppUser>

export interface RefusalOptions {
  /** From 400 to 599. Default 429. */
  status?: number
  /** Replaces the sentence in the usual page or problem document. */
  message?: string
  /** Replaces the whole body: text as it is, anything else as JSON. */
  body?: unknown
  headers?: Readonly<Record<string, string>>
  /** A path or a full URL, to which a browser that opens a page is sent. Other clients get the refusal. */
  redirect?: string
}

export type RefusalFunction<AppUser extends User = User> = (
  context: RuleContext<AppUser> & { readonly limit: string; readonly decision: Decision },
) => Awaitable<Response | undefined>

/** A window whose sizes may come from a field of the user, or from a function. */
export interface LimitWindow<AppUser extends User = User> extends Omit<WindowOptions, keyof Sizing> {
  /** Whole units for each window. `Infinity` counts and never refuses. */
  limit?: number | 'unlimited' | UserField | Computed<number, AppUser>
  /** Token bucket: how many tokens it holds. Default `limit`. */
  burst?: number | UserField | Computed<number, AppUser>
  /** A monthly quota: the day on which the month starts, from 1 to 31. Default 1. */
  anchor?: number | UserField | Computed<number | null | undefined, AppUser>
}

export interface LimitOptions<AppUser extends User = User>
  extends Omit<BudgetOptions, keyof WindowOptions | 'limits'>,
    LimitWindow<AppUser>,
    LimitFields<AppUser> {
  /** Several windows that are all charged, or none. */
  limits?: readonly LimitWindow<AppUser>[]
  /** Another named limit, whose options this one starts from. The two count apart. */
  extends?: string
  /** Whose budget a request draws on. A list makes one key of them all. Default `'ip'`. */
  by?: OneOrMany<KeySource<AppUser>>
  /** When `by` finds no value: count by address (the default), leave uncounted, or refuse. */
  onMissingKey?: 'ip' | 'allow' | 'deny'
  cost?: number | Computed<number, AppUser>
  /** `'shadow'` counts and reports, but never refuses. */
  mode?: 'enforce' | 'shadow'
  /** The size of the separate budget for a framework's prefetches, as a multiple. Default 10; 0 for none. */
  prefetch?: number
  store?: Store | string
  refusal?: RefusalOptions | RefusalFunction<AppUser>
}

/** A named limit, or one written in place. */
export type LimitReference<AppUser extends User = User> = string | (LimitOptions<AppUser> & { name?: string })

export type HeaderStyle = 'draft-6' | 'draft-7' | 'draft-8' | 'draft-12' | 'legacy'

declare module '../../core/types.ts' {
  /** The fields of `LimitOptions` at the top of a policy make one limit, named `default`, on every request. */
  interface Policy<AppUser extends User = User> extends Omit<LimitOptions<AppUser>, 'limits'> {
    /** Names that limit. Gates that share a store count together under one name, and apart under two. */
    name?: string
    /** Named limits. A list is several windows of the `default` limit. */
    limits?: Readonly<Record<string, LimitOptions<AppUser>>> | readonly LimitWindow<AppUser>[]
    /** The rate-limit headers to send. Default `['draft-8', 'legacy']`. */
    headers?: OneOrMany<HeaderStyle> | false
    /** Turns every limit and ban off, for an app's own tests. */
    disableLimits?: boolean
  }
  interface RouteOptions<AppUser extends User = User, PathParams = Params> {
    limit?: OneOrMany<LimitReference<AppUser>>
    /** Named limits that do not apply here. */
    without?: OneOrMany<string>
  }
  interface CompiledPolicy {
    readonly limits: LimitTable
    readonly limitsOn: boolean
    readonly headerStyles: HeaderStyles
  }
  interface CompiledRule {
    readonly limits: readonly NamedLimit[]
    readonly without: readonly string[]
  }
}
