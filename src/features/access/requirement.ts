import type { FieldPath } from '../../base/errors.ts'
import { wrongValue } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import { SURE } from '../../core/matching/path-index.ts'
import type { Destination } from '../../core/policy/destination.ts'
import { readSome, readText } from '../../core/policy/values.ts'
import type { CompiledRule, Computed, OneOrMany, Params, User } from '../../core/types.ts'

export type Requirement<AppUser extends User = User, PathParams = Params> =
  | 'user'
  | 'guest'
  | 'public'
  /** Any one of the roles. */
  | { role: OneOrMany<string> }
  /** Every one of the permissions. */
  | { permission: OneOrMany<string> }
  /** Any one of the tiers. */
  | { tier: OneOrMany<string> }
  /** Only `true` lets the request pass. */
  | Computed<boolean | Response | null | undefined, AppUser, PathParams>

export type CompiledRequirement =
  | { readonly kind: 'user' | 'guest' | 'public' }
  | { readonly kind: 'role' | 'permission' | 'tier'; readonly names: readonly string[] }
  | { readonly kind: 'function'; readonly test: Computed<unknown> }

export function readRequirement(value: Requirement, path: FieldPath): CompiledRequirement[] {
  if (typeof value === 'function') return [{ kind: 'function', test: value }]
  if (value === 'user' || value === 'guest' || value === 'public') return [{ kind: value }]
  if (!value || typeof value !== 'object' || Object.keys(value).length === 0) {
    wrongValue(path, value, 'user, guest, public, { role }, { permission }, { tier } or a function')
  }
  return Object.entries(readObject(value, path, ['role', 'permission', 'tier'])).map(([kind, names]) => ({
    kind: kind as 'role' | 'permission' | 'tier',
    names: readSome(names ?? '', [...path, kind], readText),
  }))
}

export function asks({ requirements }: CompiledRule, ...kinds: CompiledRequirement['kind'][]): boolean {
  return requirements.some(({ kind }) => kinds.includes(kind))
}

export const requiresUser = (rule: CompiledRule): boolean => asks(rule, 'user', 'role', 'permission', 'tier')

/** On a rule that asks only for a user, `otherwise` can be meant for guests alone: it is their sign-in page. */
export function ownSignIn({ requirements, otherwise }: CompiledRule): Destination | undefined {
  return otherwise && requirements.every(({ kind }) => kind === 'user') ? otherwise : undefined
}

const opensToGuests = ({ kind }: CompiledRequirement): boolean => kind === 'public' || kind === 'guest'

/** Whether `protect: all` asks for a user here. */
export function requiresUserByDefault({ policy, matches, usesPolicyRules }: RequestContext): boolean {
  if (!policy.protectAll || !usesPolicyRules) return false
  return !matches.some(({ rule, certainty }) => certainty === SURE && rule.requirements.some(opensToGuests))
}

export function isGuarded(context: RequestContext): boolean {
  return (
    requiresUserByDefault(context) ||
    context.matches.some(({ rule }) => !rule.requirements.every(opensToGuests))
  )
}
