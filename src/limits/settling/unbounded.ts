import { FOREVER } from '../../base/duration.ts'
import type { Meter } from '../algorithms/algorithm.ts'
import { leakyBucket, tokenBucket } from '../algorithms/buckets.ts'
import type { Decision } from '../decision.ts'

/** The same count with room for anything. A bucket keeps its `limit`, which is the rate at which it refills. */
export function unbounded(meter: Meter): Meter {
  const isBucket = meter.algorithm === tokenBucket || meter.algorithm === leakyBucket
  return { ...meter, limit: isBucket ? meter.limit : FOREVER, maxCost: FOREVER }
}

/** What an unbounded meter's reading says has been used. */
export const usedIn = ({ remaining }: Decision): number => FOREVER - remaining
