import type { Charge } from './charges.ts'
import type { RequestContext } from './context.ts'
import type { Engine } from './engine.ts'
import { findCheck } from './info.ts'

/** One of the calls that a request carries, as in a batch. Its checks keep their charges out of the request's state. */
export interface Call {
  readonly id: unknown
  readonly checks: RequestContext[]
}

declare module './context.ts' {
  interface RequestState {
    latestCall?: Call
    hasSeveralCalls?: boolean
  }
}

/** Where a context that belongs to one call alone holds it. */
export const OWN_CALL: unique symbol = Symbol.for('headgate.call')

/** Where a framework gives its handlers another object than its middleware, its adapter puts a `CheckFinder` on the global. */
export const CHECK_FINDER: unique symbol = Symbol.for('headgate.check-finder')
export type CheckFinder = (engine: Engine, source: object) => RequestContext | undefined

export interface FoundCharges {
  readonly context: RequestContext
  readonly charges: readonly Charge[]
  /** Those of them that may be another call's, since `source` is shared by several. */
  readonly doubtful: readonly Charge[]
}

type CallHolder = { [OWN_CALL]?: Call; ctx?: CallHolder }

/** All that a request, or one call of it, has been charged. `source` is a framework's own request or context. */
export function findCharges(engine: Engine, source: unknown): FoundCharges | undefined {
  if (typeof source !== 'object' || source === null) return undefined
  const isOurs = ({ reporter, allowed }: RequestContext): boolean => allowed && reporter === engine.reporter
  const own = ((source as CallHolder)[OWN_CALL] ?? (source as CallHolder).ctx?.[OWN_CALL])?.checks.filter(
    isOurs,
  )
  const context =
    own?.at(-1) ??
    findCheck(engine, source) ??
    (globalThis as { [CHECK_FINDER]?: CheckFinder })[CHECK_FINDER]?.(engine, source)
  if (!context) return undefined
  const { charges, latestCall, hasSeveralCalls } = context.state
  const checks = own?.length ? own : (latestCall?.checks.filter(isOurs) ?? [])
  const ofCall = checks.flatMap((check) => check.charges.shown).filter((charge) => !charges.includes(charge))
  return {
    context,
    charges: [...charges, ...ofCall],
    doubtful: !own?.length && hasSeveralCalls ? ofCall : [],
  }
}
