import type { Algorithm, AlgorithmName, History, Meter } from '../../limits/algorithms/algorithm.ts'
import { stepwiseBucket } from '../../limits/algorithms/stepwise-bucket.ts'
import type { Period } from '../../limits/calendar.ts'
import { ALGORITHMS } from '../../limits/meter.ts'
import type { Claim, StoreRequest } from '../../limits/store.ts'

// A request holds functions. Packed, it is plain data that can go to another process or isolate.

/** More than the sender's clock and the receiver's can differ by, and less than any calendar period. */
const SKEW_MS = 3_600_000

interface PackedHistory extends Omit<History, 'periodAt'> {
  /** The two periods around now, and then that of the claim's `terms.at`. */
  periods: Period[]
}

interface PackedMeter extends Omit<Meter, 'algorithm' | 'periodEnd' | 'history'> {
  algorithm: AlgorithmName
  /** The ends of the same periods, since the receiver goes by its own clock. */
  periodEnds: number[] | undefined
  history?: PackedHistory | undefined
}

export interface PackedRequest extends Omit<StoreRequest, 'claims'> {
  claims: (Omit<Claim, 'meters'> & { meters: PackedMeter[] })[]
}

/** A calendar remembers one period, and finding another is a search. So each calendar's last pair is kept here. */
const pairs = new WeakMap<object, { since: number; until: number; pair: unknown[] }>()

/** What `find` says of the periods around `now`, and of the one that holds `at`. */
function around<T>(find: (time: number) => T, endOf: (period: T) => number, now: number, at?: number): T[] {
  const since = now - SKEW_MS
  let known = pairs.get(find)
  if (!known || since < known.since || since >= known.until) {
    const first = find(since)
    known = { since, until: endOf(first), pair: [first, find(endOf(first))] }
    pairs.set(find, known)
  }
  const pair = known.pair as T[]
  if (at === undefined) return pair
  const isInPair = at >= known.since && at < endOf(pair[1])
  return [...pair, isInPair ? pair[at < known.until ? 0 : 1] : find(at)]
}

function packMeter(
  { algorithm, periodEnd, history, ...sizes }: Meter,
  now: number,
  at?: number,
): PackedMeter {
  return {
    ...sizes,
    algorithm: algorithm.name,
    periodEnds: periodEnd && around(periodEnd, (end) => end, now, at),
    history: history && {
      space: history.space,
      keepMs: history.keepMs,
      periods: around(history.periodAt, ({ to }) => to, now, at),
    },
  }
}

function unpackMeter({ algorithm, periodEnds, history, ...sizes }: PackedMeter, at?: number): Meter {
  const indexOf = (time: number): number => (time === at ? 2 : time < (periodEnds as number[])[0] ? 0 : 1)
  return {
    ...sizes,
    algorithm: sizes.stepwise
      ? stepwiseBucket
      : (ALGORITHMS.find(({ name }) => name === algorithm) as Algorithm),
    periodEnd: periodEnds && ((time) => periodEnds[indexOf(time)]),
    history: history && {
      space: history.space,
      keepMs: history.keepMs,
      periodAt: (time) => history.periods[indexOf(time)],
    },
  }
}

export function packRequest(request: StoreRequest): PackedRequest {
  const now = request.now ?? Date.now()
  const claims = request.claims.map(({ budget, key, cost, meters, marks, degraded, terms }) => {
    const { name, banSpace, banSteps, onStoreFailure, durable } = budget
    return {
      budget: { name, banSpace, banSteps, onStoreFailure, ...(durable && { durable }) },
      key,
      cost,
      meters: meters.map((meter) => packMeter(meter, now, terms?.at)),
      marks,
      degraded,
      terms,
    }
  })
  return { ...request, claims }
}

export function unpackRequest(request: PackedRequest): StoreRequest {
  const claims = request.claims.map((claim) => ({
    ...claim,
    meters: claim.meters.map((meter) => unpackMeter(meter, claim.terms?.at)),
  }))
  return { ...request, claims }
}
