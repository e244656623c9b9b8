import type { Meter } from '../../limits/algorithms/algorithm.ts'
import type { Claim, StoreRequest } from '../../limits/store.ts'
import { ALGORITHMS, OPERATIONS } from './protocol.ts'
import { WITH_TERMS } from './script.generated.ts'
import { hasTerms, sideSpacesOf, termsLength, termsText } from './terms.ts'

/** How far the server's clock may be behind our estimate without costing a second try. */
const CLOCK_DOUBT_MS = 1000
/** A caller's clock may stand still while the server's runs on, so its states are kept this much longer. */
const STOPPED_CLOCK_SPARE_MS = 3_600_000

interface Period {
  from: number
  end: number
}

const knownPeriods = new WeakMap<object, Period>()

/** The calendar period that holds `time`, and a time from which that is known to be so. */
function periodAt(periodEnd: (now: number) => number, time: number): Period {
  let period = knownPeriods.get(periodEnd)
  if (!period || time < period.from || time >= period.end) {
    const from = time - CLOCK_DOUBT_MS
    const end = periodEnd(from)
    period = end > time ? { from, end } : { from: end, end: periodEnd(end) }
    knownPeriods.set(periodEnd, period)
  }
  return period
}

function isAlike(one: StoreRequest, other: StoreRequest): boolean {
  if (one.operation !== other.operation || one.now !== other.now || one.banMs !== other.banMs) return false
  if (one.dryRun !== other.dryRun || one.atLeast !== other.atLeast) return false
  if (one.systemClock !== other.systemClock || one.claims.length !== other.claims.length) return false
  return one.claims.every(({ budget, cost, meters, marks, terms }, at) => {
    const claim = other.claims[at]
    if (terms !== claim.terms) return false
    return budget === claim.budget && cost === claim.cost && meters === claim.meters && marks === claim.marks
  })
}

/** A batch as the script reads it; see lua/protocol.lua. */
export interface ScriptArguments {
  /** By the server's clock. */
  deadline: number
  /** All that follows the deadline. */
  rest: string
}

function parameterOf({ algorithm, resolutionMs, stepwise }: Meter): number {
  if (stepwise) return 2
  if (algorithm.name === 'sliding-log') return resolutionMs
  return algorithm.name === 'leaky-bucket' ? 1 : 0
}

/** How long a request's keys outlive their states. Two callers' system clocks may differ a little. */
function spareMsOf({ now, systemClock }: StoreRequest): number {
  if (now === undefined) return 0
  return systemClock ? CLOCK_DOUBT_MS : STOPPED_CLOCK_SPARE_MS
}

/** `serverNow` is an estimate. The script refuses the call if it was wrong enough to matter. */
export function fullArguments(
  requests: readonly StoreRequest[],
  serverNow: number,
  deadline: number,
): ScriptArguments {
  let notBefore = 0
  let runs = ''

  function parameter(meter: Meter, now: number | undefined): number {
    if (!meter.periodEnd) return parameterOf(meter)
    if (now !== undefined) return meter.periodEnd(now)
    // Redis knows no time zones, so the arguments name the period and are good only within it.
    const { from, end } = periodAt(meter.periodEnd, Math.floor(serverNow))
    notBefore = Math.max(notBefore, from)
    deadline = Math.min(deadline, end)
    return end
  }

  function claimText({ budget, cost, meters, marks }: Claim, now: number | undefined): string {
    let text = `,${cost},${meters.length},${budget.banSteps.length}`
    for (const step of budget.banSteps) text += `,${step}`
    for (let index = 0; index < meters.length; index++) {
      const meter = meters[index]
      text += `,${ALGORITHMS[meter.algorithm.name]},${meter.limit},${meter.windowMs},${meter.maxCost}`
      text += `,${parameter(meter, now)},${marks?.[index] ?? false}`
    }
    return text
  }

  for (let from = 0, to = 1; from < requests.length; from = to++) {
    while (to < requests.length && isAlike(requests[from], requests[to])) to++
    const { operation, claims, now, banMs = 0, atLeast, dryRun } = requests[from]
    let text = ''
    let keys = 0
    let length = 0
    for (const claim of claims) {
      text += claimText(claim, now)
      keys += 1 + claim.meters.length
      length += 3 + claim.budget.banSteps.length + 6 * claim.meters.length
    }
    let code = OPERATIONS[dryRun ? 'take' : operation]
    if (hasTerms(requests[from])) {
      const trailer = `,${length},${keys}`
      for (const claim of claims) {
        // `parameter` has bound the call to the period that holds this estimate.
        text += termsText(claim, now ?? Math.floor(serverNow))
        keys += sideSpacesOf(claim).length
        length += termsLength(claim)
      }
      text += trailer
      length += 2
      code += WITH_TERMS
    }
    runs += `,${to - from},${dryRun ? -code : code},${now ?? false},${atLeast ? -banMs : banMs},${keys}`
    runs += `,${spareMsOf(requests[from])},${length}${text}`
  }
  return { deadline, rest: `,false,${notBefore}${runs}]` }
}

/** The last short arguments of each meter, which belongs to one budget. */
const lastShortArguments = new WeakMap<Meter, { cost: number; rest: string }>()

/** Gives nothing for a batch that needs the full arguments. */
export function shortArguments(
  requests: readonly StoreRequest[],
  deadline: number,
): ScriptArguments | undefined {
  const { operation, claims, now } = requests[0]
  if (requests.length > 1 || operation !== 'take' || now !== undefined || claims.length > 1) return undefined
  const { budget, cost, meters, terms } = claims[0]
  const meter = meters[0]
  if (meters.length !== 1 || meter.periodEnd || terms) return undefined
  let known = lastShortArguments.get(meter)
  if (known?.cost !== cost) {
    const sizes = [cost, meter.limit, meter.windowMs, meter.maxCost, parameterOf(meter), ...budget.banSteps]
    known = { cost, rest: `,${ALGORITHMS[meter.algorithm.name]},${sizes}]` }
    lastShortArguments.set(meter, known)
  }
  return { deadline, rest: known.rest }
}
