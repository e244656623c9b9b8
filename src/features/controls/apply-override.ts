import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import type { MeteredBudget } from '../../limits/budget.ts'
import type { Sizing } from '../../limits/meter.ts'
import { createClaim } from '../../limits/store.ts'
import { unpacked } from './audit-entry.ts'
import { type Control, EVERY_KEY } from './control.ts'

/**
 * The override in force for a stored key. One for the key beats one for every key, in each of `size` and `mode` that
 * it sets. `time` is by default the present.
 */
export function overrideFor(
  { controls, clock, usesControls }: CompiledPolicy,
  limit: string,
  key: string,
  time?: number,
): Control | undefined {
  const table = usesControls ? controls.tables.override.get(limit) : undefined
  let own = table?.get(key)
  let general = table?.get(EVERY_KEY)
  if (!own && !general) return undefined
  const now = time ?? controls.now(clock)
  if (own && own.until <= now) own = undefined
  if (general && general.until <= now) general = undefined
  if (!own || !general) return own ?? general
  return { ...own, size: own.size ?? general.size, mode: own.mode ?? general.mode }
}

/** The size that an override gives each window, if any. A list from before the windows changed gives none. */
export function sizesOf({ size }: Pick<Control, 'size'>, { meters }: MeteredBudget): (number | undefined)[] {
  if (typeof size === 'object') return size.length === meters.length ? [...unpacked(size)] : []
  const longest = meters.reduce((one, other) => (other.windowMs > one.windowMs ? other : one))
  return meters.map((meter) => (meter === longest ? unpacked(size) : undefined))
}

/** `meters` with the override's sizes, which no tier multiplies. A bucket's own `burst` stays. */
export function overridden(
  override: Control,
  budget: MeteredBudget,
  meters: readonly Meter[],
  sizings: readonly Sizing[] | undefined,
  tier?: 'prefetch',
): readonly Meter[] {
  if (override.size === undefined) return meters
  const sizes = sizesOf(override, budget)
  const resized = meters.map(({ maxCost, unlimited }, at): Sizing => {
    const keepsBurst = budget.windows[at].burst !== undefined && !tier && !unlimited && maxCost > 0
    return { ...sizings?.[at], limit: sizes[at], ...(keepsBurst && { burst: maxCost }) }
  })
  return budget.sized(resized, tier).map((meter, at) => (sizes[at] === undefined ? meters[at] : meter))
}

const twins = /* @__PURE__ */ new WeakMap<NamedLimit, NamedLimit>()

/** The limit in its other mode, on the same counts. One that refuses nobody starts no ban either. */
function twinOf(limit: NamedLimit): NamedLimit {
  const twin =
    twins.get(limit) ??
    (limit.shadow
      ? { ...limit, shadow: false }
      : { ...limit, shadow: true, budget: { ...limit.budget, banSteps: [] } })
  twins.set(limit, twin)
  return twin
}

export function applyOverride(
  { policy, extras }: RequestContext,
  charge: Charge,
  sizings: readonly Sizing[] | undefined,
): void {
  const { limit, claim } = charge
  const override = overrideFor(policy, limit.name, claim.key, extras.now)
  if (!override) return
  if (override.mode && limit.shadow !== (override.mode === 'shadow')) charge.limit = twinOf(limit)
  const isPrefetch = claim.budget !== limit.budget
  const budget = isPrefetch ? (claim.budget as MeteredBudget) : charge.limit.budget
  const meters = overridden(override, budget, claim.meters, sizings, isPrefetch ? 'prefetch' : undefined)
  charge.claim = createClaim(budget, claim.key, claim.cost, meters, claim.terms)
  charge.override = override
}

/** Whether a limit refuses a stored key, by its own mode or an override's. */
export function isEnforced(policy: CompiledPolicy, limit: NamedLimit, key: string): boolean {
  const mode = overrideFor(policy, limit.name, key)?.mode
  return mode ? mode === 'enforce' : !limit.shadow
}
