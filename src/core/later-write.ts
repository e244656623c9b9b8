import { type Awaitable, andThen } from '../base/awaitable.ts'
import type { Store, StoreAnswer, StoreRequest } from '../limits/store.ts'
import type { RequestContext } from './context.ts'
import type { CompiledPolicy, CompiledRule, NamedLimit } from './types.ts'

/** A change that a check makes after its decision: it settles a charge, or bans a client from the site. */
export interface LaterWrite {
  readonly store: Store
  readonly request: StoreRequest
  /** The limit that it is made for, or else the trap. */
  readonly limit?: NamedLimit | undefined
  readonly rule?: CompiledRule
}

/** Other requests are decided before such a write, so the proxy logs its moment, and replay waits for that moment. */
export type LaterWriter = (write: LaterWrite) => Awaitable<StoreAnswer | undefined>

export function writeNow({ store, request }: LaterWrite): Awaitable<StoreAnswer> {
  return andThen(store.decide([request]), ([answer]) => answer)
}

/** Gives no answer for a write that has been put off. */
export function writeLater(
  { extras }: RequestContext,
  write: LaterWrite,
): Awaitable<StoreAnswer | undefined> {
  return (extras.laterWriter ?? writeNow)(write)
}

export function hasLaterWrites(policy: CompiledPolicy): boolean {
  return policy.features.all.some(
    (feature) => feature.writesLater && feature.isUsed?.(policy, policy.rules.all),
  )
}
