import type { Meter } from '../../limits/algorithms/algorithm.ts'
import type { Claim, StoreRequest } from '../../limits/store.ts'
import type { KeyNames } from './keys.ts'
import { ALGORITHMS, OPERATIONS } from './lua/protocol.ts'

/** How far the server's clock may be behind our estimate without costing a second try. */
const CLOCK_DOUBT_MS = 1000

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
  if (one.claims.length !== other.claims.length) return false
  return one.claims.every(({ budget, cost, meters, marks }, at) => {
    const claim = other.claims[at]
    return budget === claim.budget && cost === claim.cost && meters === claim.meters && marks === claim.marks
  })
}

/** A batch as the script reads it; see lua/protocol.ts. */
export class Plan {
  readonly #serverNow: number
  #notBefore = 0
  #deadline: number
  #runs = ''

  /** `serverNow` is an estimate. The script refuses the plan if it was wrong enough to matter. */
  constructor(requests: readonly StoreRequest[], serverNow: number, remainingMs: number) {
    this.#serverNow = Math.floor(serverNow)
    this.#deadline = Math.ceil(serverNow + remainingMs)
    for (let from = 0, to = 1; from < requests.length; from = to++) {
      while (to < requests.length && isAlike(requests[from], requests[to])) to++
      this.#addRun(requests[from], to - from)
    }
  }

  text(serial: number): string {
    return `[${this.#notBefore},${this.#deadline},${serial}${this.#runs}]`
  }

  #addRun({ operation, claims, now, banMs = 0 }: StoreRequest, count: number): void {
    let text = ''
    let keys = 0
    let length = 0
    for (const claim of claims) {
      text += this.#claimText(claim, now)
      keys += 1 + claim.meters.length
      length += 3 + claim.budget.banSteps.length + 6 * claim.meters.length
    }
    this.#runs += `,${count},${OPERATIONS[operation]},${now ?? false},${banMs},${keys},${length}${text}`
  }

  #claimText({ budget, cost, meters, marks }: Claim, now: number | undefined): string {
    let text = `,${cost},${meters.length},${budget.banSteps.length}`
    for (const step of budget.banSteps) text += `,${step}`
    for (let index = 0; index < meters.length; index++) {
      const meter = meters[index]
      text += `,${ALGORITHMS[meter.algorithm.name]},${meter.limit},${meter.windowMs},${meter.maxCost}`
      text += `,${this.#parameter(meter, now)},${marks?.[index] ?? false}`
    }
    return text
  }

  #parameter({ algorithm, resolutionMs, periodEnd }: Meter, now: number | undefined): number {
    if (algorithm.name === 'sliding-log') return resolutionMs
    if (!periodEnd) return algorithm.name === 'leaky-bucket' ? 1 : 0
    if (now !== undefined) return periodEnd(now)
    // Redis knows no time zones, so the plan names the period and is good only within it.
    const { from, end } = periodAt(periodEnd, this.#serverNow)
    this.#notBefore = Math.max(this.#notBefore, from)
    this.#deadline = Math.min(this.#deadline, end)
    return end
  }
}

export function addKeys(keys: string[], { claims }: StoreRequest, names: KeyNames): void {
  for (const { key, budget, meters } of claims) {
    const stem = names.stem(key)
    keys.push(stem + budget.banSpace)
    for (const { space } of meters) keys.push(stem + space)
  }
}
