import type { Algorithm, AlgorithmName, Meter } from '../../limits/algorithms/algorithm.ts'
import { leakyBucket, tokenBucket } from '../../limits/algorithms/buckets.ts'
import { concurrency } from '../../limits/algorithms/concurrency.ts'
import { fixedWindow } from '../../limits/algorithms/fixed-window.ts'
import { slidingLog } from '../../limits/algorithms/sliding-log.ts'
import { slidingWindow } from '../../limits/algorithms/sliding-window.ts'
import { HeadgateError } from '../../limits/errors.ts'
import type { Claim, StoreAnswer, StoreRequest } from '../../limits/store.ts'
import type { Outcome } from '../records/lane.ts'

/** During a deploy, a Worker and its objects may run different releases. */
export const PROTOCOL = 1

const ALGORITHMS = [slidingLog, slidingWindow, fixedWindow, tokenBucket, leakyBucket, concurrency]
/** More than a Worker's clock and an object's can differ by, and less than any calendar period. */
const SKEW_MS = 3_600_000

interface SentMeter extends Omit<Meter, 'algorithm' | 'periodEnd'> {
  algorithm: AlgorithmName
  /** The ends of the calendar periods around now, since the object goes by its own clock. */
  periodEnds: number[] | undefined
}

export interface SentRequest extends Omit<StoreRequest, 'claims'> {
  claims: (Omit<Claim, 'meters'> & { meters: SentMeter[] })[]
}

export type Call =
  | { method: 'decide'; requests: SentRequest[]; deadline: number }
  | { method: 'bans'; name: string; now: number | undefined }
  | { method: 'clear'; name: string; after: string | undefined }

export type Message = Call & { protocol: number; prefix: string }

export interface SentError {
  error: { code: string; message: string }
}

function packMeter({ algorithm, periodEnd, ...sizes }: Meter, now: number): SentMeter {
  const first = periodEnd?.(now - SKEW_MS)
  return {
    ...sizes,
    algorithm: algorithm.name,
    periodEnds: periodEnd && [first as number, periodEnd(first as number)],
  }
}

function unpackMeter({ algorithm, periodEnds, ...sizes }: SentMeter): Meter {
  return {
    ...sizes,
    algorithm: ALGORITHMS.find(({ name }) => name === algorithm) as Algorithm,
    periodEnd: periodEnds && ((now) => periodEnds[now < periodEnds[0] ? 0 : 1]),
  }
}

export function packRequest(request: StoreRequest): SentRequest {
  const now = request.now ?? Date.now()
  const claims = request.claims.map(({ budget, key, cost, meters, marks, degraded }) => {
    const { name, banSpace, banSteps, onStoreFailure } = budget
    const sent = meters.map((meter) => packMeter(meter, now))
    return { budget: { name, banSpace, banSteps, onStoreFailure }, key, cost, meters: sent, marks, degraded }
  })
  return { ...request, claims }
}

export function unpackRequest(request: SentRequest): StoreRequest {
  return {
    ...request,
    claims: request.claims.map((claim) => ({ ...claim, meters: claim.meters.map(unpackMeter) })),
  }
}

export function packError(error: Error): SentError {
  return {
    error: { code: error instanceof HeadgateError ? error.code : 'STORE_FAILED', message: error.message },
  }
}

export function unpackOutcome(outcome: StoreAnswer | SentError): Outcome {
  return 'error' in outcome ? new HeadgateError(outcome.error.code, outcome.error.message) : outcome
}

/** JSON writes `Infinity` as null, and a reply holds no other. */
export function parseReply<T>(text: string): T {
  return JSON.parse(text, (_field, value) => value ?? Infinity)
}
