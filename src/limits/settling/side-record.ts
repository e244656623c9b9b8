import type { Algorithm, Meter } from '../algorithms/algorithm.ts'
import { reading } from '../decision.ts'

/** Stands for the meter of a state that is no count. A full memory store judges by it which state to drop first. */
function sideMeter(remaining: number): Meter {
  const algorithm = { step: () => reading(2, remaining, 0, 0) } as unknown as Algorithm
  return { space: '', algorithm, limit: 2, windowMs: 0, maxCost: 2, resolutionMs: 1, periodEnd: undefined }
}

/** Dropped as late as a spent count. */
export const VALUABLE: Meter = /* @__PURE__ */ sideMeter(0)
/** Dropped as early as a count of one. */
export const CHEAP: Meter = /* @__PURE__ */ sideMeter(1)
