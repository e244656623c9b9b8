import { slidingLog } from '../algorithms/sliding-log.ts'
import { partOf } from '../claim-parts.ts'
import type { Claim, Store } from '../store.ts'

/** The part of a charge that is in sliding logs. No other algorithm knows when each of its charges was made. */
export interface Extension {
  /** The shortest of their windows. */
  readonly windowMs: number
  /** Counts the charge for a whole window from now. It does nothing more once the store has failed. One call at a time. */
  extend(): Promise<void>
}

/** Nothing when there is no such part, or the store cannot move it. The charge's own marks do not follow it. */
export function extensionOf(
  store: Store,
  charged: Claim | undefined,
  clock: () => number | undefined,
): Extension | undefined {
  if (!charged?.marks?.length || charged.degraded || !store.settles) return undefined
  const claim = partOf(charged, ({ algorithm, unlimited }) => algorithm === slidingLog && !unlimited)
  if (claim.meters.length === 0) return undefined
  let { marks } = claim
  return {
    windowMs: Math.min(...claim.meters.map(({ windowMs }) => windowMs)),
    async extend() {
      if (!marks) return
      const now = clock()
      const old = { ...claim, marks }
      marks = undefined
      // The new charge comes first, so that the place is never free. A settle is made in a full log and during a pause.
      const [{ claims }] = await store.decide([
        {
          operation: 'settle',
          claims: [{ ...old, cost: 0, marks: undefined, terms: { actual: claim.cost } }],
          now,
        },
        { operation: 'refund', claims: [old], now },
      ])
      marks = claims[0]?.marks
    },
  }
}
