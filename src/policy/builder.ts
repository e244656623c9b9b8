import type { Awaitable } from '../base/awaitable.ts'
import { FieldError, wrongValue } from '../base/errors.ts'
import type { User } from '../core/types.ts'
import type { Policy } from './readable-types.ts'
import type {
  OneOrMany,
  Policy as PolicyInput,
  Rule,
  RuleConditions,
  RuleContext,
  RuleEffects,
} from './types.ts'

type NameIn<Segment> = Segment extends `:${infer Name}${'*' | '+' | '?'}`
  ? Name
  : Segment extends `:${infer Name}`
    ? Name
    : Segment extends `[[...${infer Name}]]`
      ? Name
      : Segment extends `[...${infer Name}]`
        ? Name
        : Segment extends `[${infer Name}]`
          ? Name
          : never

type NamesIn<Path> = Path extends `${infer First}/${infer Rest}`
  ? NameIn<First> | NamesIn<Rest>
  : NameIn<Path>

/** The parameters that a path pattern captures: `PathParams<'/users/[id]'>` is `{ id: string }`. */
export type PathParams<Path extends string> = {
  readonly [Name in string extends Path ? string : NamesIn<Path>]: string
}

interface Rights {
  role?: OneOrMany<string>
  permission?: OneOrMany<string>
  tier?: OneOrMany<string>
}

type Fields<AppUser extends User, Path extends string> = Omit<RuleConditions, 'path'> &
  RuleEffects<AppUser, PathParams<Path>> &
  Rights

/** A requirement, or further fields of the rule. `Caller` is what a function knows of the user. */
type Step<AppUser extends User, Path extends string, Caller> =
  | 'user'
  | 'guest'
  | 'public'
  | Fields<AppUser, Path>
  | ((
      context: Omit<RuleContext<AppUser, PathParams<Path>>, 'user'> & { readonly user: Caller },
    ) => Awaitable<boolean | Response | null | undefined>)

interface AddRule<AppUser extends User> {
  /** Declared requirements run first, so after one that needs a user, a function has one. */
  <Path extends string>(
    path: Path,
    first:
      | 'user'
      | (Fields<AppUser, Path> &
          ({ role: OneOrMany<string> } | { permission: OneOrMany<string> } | { tier: OneOrMany<string> })),
    ...steps: Step<AppUser, Path, AppUser>[]
  ): PolicyBuilder<AppUser>
  <Path extends string>(path: Path, ...steps: Step<AppUser, Path, AppUser | null>[]): PolicyBuilder<AppUser>
}

/** Each call returns a new builder, so several policies may grow from one. */
export interface PolicyBuilder<AppUser extends User = User> {
  /** Adds a rule for one path. */
  readonly exact: AddRule<AppUser>
  /** Adds a rule for a path and everything below it. */
  readonly prefix: AddRule<AppUser>
  build(): Policy<AppUser>
}

function ruleOf(path: string, steps: readonly unknown[], index: number): Rule {
  const rule: Record<string, unknown> = { path }
  function add(field: string, value: unknown): void {
    if (value === undefined) return
    if (!Object.hasOwn(rule, field)) rule[field] = value
    else if (['require', 'limit', 'without'].includes(field)) rule[field] = [rule[field], value].flat()
    else throw new FieldError('INVALID_OPTION', ['rules', index, field], 'is given twice. Keep one of them.')
  }
  for (const step of steps) {
    // A guard that is undefined by mistake must not leave the route open.
    if (!step) wrongValue(['rules', index], step, "made of requirements and a rule's fields")
    const { role, permission, tier, ...fields } = (
      typeof step === 'object' ? step : { require: step }
    ) as Rights
    if (typeof step === 'object' && 'role' in step) add('require', { role })
    if (typeof step === 'object' && 'permission' in step) add('require', { permission })
    if (typeof step === 'object' && 'tier' in step) add('require', { tier })
    for (const [field, value] of Object.entries(fields)) add(field, value)
  }
  return rule
}

/** Builds a policy rule by rule, on top of `base`, inferring the user's type and each path's parameters. */
export function policyBuilder<AppUser extends User = User>(
  base: Policy<AppUser> | PolicyInput<AppUser> = {},
): PolicyBuilder<AppUser> {
  const { rules = [] } = base
  const exact = (path: string, ...steps: unknown[]): PolicyBuilder<AppUser> =>
    policyBuilder({ ...base, rules: [...rules, ruleOf(path, steps, rules.length) as Rule<AppUser>] })
  return {
    exact,
    prefix: (path: string, ...steps: unknown[]) => exact(`${path.replace(/\/(?:\*\*)?$/, '')}/**`, ...steps),
    build: () => ({ ...base, rules: [...rules] }) as Policy<AppUser>,
  }
}

/** Gives a policy in `headgate.config.ts` its types, and infers the user's from `identify`. */
export function definePolicy<AppUser extends User = User>(policy: Policy<AppUser>): Policy<AppUser>
export function definePolicy<AppUser extends User = User>(policy: PolicyInput<AppUser>): PolicyInput<AppUser>
export function definePolicy(policy: PolicyInput): PolicyInput {
  return policy
}
