import type { Algorithm, AlgorithmName, Meter } from '../../limits/algorithms/algorithm.ts'
import { ALGORITHMS } from '../../limits/meter.ts'
import type { Claim, StoreRequest } from '../../limits/store.ts'

// A request holds functions. Packed, it is plain data that can go to another process or isolate.

/** More than the sender's clock and the receiver's can differ by, and less than any calendar period. */
const SKEW_MS = 3_600_000

interface PackedMeter extends Omit<Meter, 'algorithm' | 'periodEnd'> {
  algorithm: AlgorithmName
  /** The ends of the calendar periods around now, since the receiver goes by its own clock. */
  periodEnds: number[] | undefined
}

export interface PackedRequest extends Omit<StoreRequest, 'claims'> {
  claims: (Omit<Claim, 'meters'> & { meters: PackedMeter[] })[]
}

function packMeter({ algorithm, periodEnd, ...sizes }: Meter, now: number): PackedMeter {
  const first = periodEnd?.(now - SKEW_MS)
  return {
    ...sizes,
    algorithm: algorithm.name,
    periodEnds: periodEnd && [first as number, periodEnd(first as number)],
  }
}

function unpackMeter({ algorithm, periodEnds, ...sizes }: PackedMeter): Meter {
  return {
    ...sizes,
    algorithm: ALGORITHMS.find(({ name }) => name === algorithm) as Algorithm,
    periodEnd: periodEnds && ((now) => periodEnds[now < periodEnds[0] ? 0 : 1]),
  }
}

export function packRequest(request: StoreRequest): PackedRequest {
  const now = request.now ?? Date.now()
  const claims = request.claims.map(({ budget, key, cost, meters, marks, degraded }) => {
    const { name, banSpace, banSteps, onStoreFailure } = budget
    const sent = meters.map((meter) => packMeter(meter, now))
    return { budget: { name, banSpace, banSteps, onStoreFailure }, key, cost, meters: sent, marks, degraded }
  })
  return { ...request, claims }
}

export function unpackRequest(request: PackedRequest): StoreRequest {
  return {
    ...request,
    claims: request.claims.map((claim) => ({ ...claim, meters: claim.meters.map(unpackMeter) })),
  }
}
