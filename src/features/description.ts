// What the commands and the dashboard need to know of a feature. The gate itself loads none of it.

import type { FieldPath } from '../base/errors.ts'
import type { Charge } from '../core/charges.ts'
import type { EarlyResponse, RequestContext } from '../core/context.ts'
import type { Feature } from '../core/feature.ts'
import type { CompiledPolicy, CompiledRule, NamedLimit } from '../core/types.ts'
import type { Schemas } from './json-schema.ts'

/** A list in which anything but an item stands for nothing, so that a condition can be written in place. */
type Some<T> = readonly (T | false | undefined | null | 0 | '')[]
type AtLeastOne<T> = { [Key in keyof T]: Partial<T> & Pick<T, Key> }[keyof T]

export interface Wording {
  /** What a rule asks of the feature, such as `require role admin`. */
  rule(rule: CompiledRule): Some<string>
  /** Notes on the stage that has just run. `told` remembers, for one request, what has been described. */
  stage(name: string, context: RequestContext, told: Set<object>): Some<string>
  /** Notes on one limit's part in the stage that has just run. */
  charge(charge: Charge, context: RequestContext): Some<string>
  /** What the response did to a charge. */
  settled(charge: Charge): Some<string>
  /** Notes on a stage that the request did not reach. */
  unreached(name: string, context: RequestContext): Some<string>
  /** Why the gate answers. Nothing for an answer that is another feature's, or whose own message says enough. */
  answer(response: EarlyResponse, context: RequestContext): readonly string[] | false | undefined
}

/** What a log holds besides its requests. */
export interface LogContents {
  readonly hasStatus: boolean
  /** It is the proxy's own, and says whether a trap started a ban. */
  readonly marksTraps: boolean
  /** Some request names a user or an API key. */
  readonly hasUsers: boolean
  /** The caller has listed the users too, and so vouches that a request without one is a guest's. */
  readonly listsUsers: boolean
  hasCostOf(limit: NamedLimit): boolean
  /** Whether the log or the caller gives users a field, such as `user.tier`. */
  hasUserField(field: string): boolean
}

/** What a policy asks of a request that a log may not hold, and what replay does without it. */
export interface Need {
  part: string
  needs: string
  instead: string
  /** A log that shows any of these headers meets the need. Without them or `isMet`, no log does. */
  headers?: readonly string[]
  /** For a need that something other than a request's header meets. */
  isMet?(log: LogContents): boolean
  /** The fields to replace, and where in the policy, when the need is not met. */
  change?: [at: FieldPath, fields: object]
}

export interface Needs {
  policy(policy: CompiledPolicy): Some<Need>
  /** `part` names the rule in the report. */
  rule(rule: CompiledRule, part: string): Some<Need>
  limit(limit: NamedLimit, part: string, policy: CompiledPolicy): Some<Need>
}

export interface Description {
  /** The folder's first line in the order, which places its wording among the others'. */
  readonly feature: Feature
  /** Its fields in policy.schema.json. A field that only code can give has none. */
  readonly schema: {
    readonly policy?: Schemas
    readonly rule?: Schemas
    /** Its fields in a limit. */
    readonly limit?: Schemas
    /** The other fields that a field of a rule needs beside it. */
    readonly ruleDependencies?: Readonly<Record<string, readonly string[]>>
    readonly definitions?: Schemas
  }
  readonly explain: AtLeastOne<Wording>
  /** `'nothing'` says that any log has all that the feature reads. */
  readonly replay: AtLeastOne<Needs> | 'nothing'
}

export const itemsOf = <T>(list: Some<T> = []): T[] => list.filter(Boolean) as T[]

/** The first few items after a label, or nothing for none. */
export function listed(label: string, items: readonly string[]): string | false {
  return items.length > 0 && `${label} ${items.slice(0, 5).join(', ')}${items.length > 5 ? ', …' : ''}`
}

export const LEFT_OUT = 'left out'

export function needsHeader(name: string): Pick<Need, 'needs' | 'headers'> {
  return { needs: `the ${name} header`, headers: [name] }
}

export const A_USER: Pick<Need, 'needs' | 'isMet'> = { needs: 'a user', isMet: (log) => log.hasUsers }

/** A need that no log meets, so that replay leaves out a field at the top of the policy. */
export function leftOut(field: string, needs: string): Need {
  return { part: field, needs, instead: LEFT_OUT, change: [[], { [field]: undefined }] }
}
