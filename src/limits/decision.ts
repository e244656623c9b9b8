export type Reason = 'ok' | 'limit' | 'banned' | 'too-costly' | 'store-down' | 'store-busy'

/** The wait after `store-down` or `store-busy`. An open breaker rests no longer, so the store has been tried by then. */
export const RETRY_UNCOUNTED_MS = 1000

/** Whether a refusal is for want of the store, and so says nothing about the client. */
export function isUncounted(reason: string | undefined): boolean {
  return reason === 'store-down' || reason === 'store-busy'
}

/** The answer to one request. All times are milliseconds from now. */
export interface Decision {
  allowed: boolean
  /** `'too-costly'` can never fit. The refusal that starts a ban says `'banned'`. */
  reason: Reason
  /** The size of the tightest limit. */
  limit: number
  /** How many requests of cost 1 would pass right now. */
  remaining: number
  /** Until the whole allowance is back. */
  resetMs: number
  /** 0 when allowed. Otherwise the same request passes after this long and no sooner; `Infinity` for never. */
  retryAfterMs: number
  /** How long a queued request must be held (leaky bucket), else 0. */
  delayMs: number
  /** True when the shared store did not give the answer. */
  degraded: boolean
}

/** The same number. V8 keeps one that it knows for a 32-bit integer inside the object, and allocates for others. */
const small = (value: number): number => ((value | 0) === value ? value | 0 : value)

/** One limit's decision. The wait tells the rest: none for a pass, and endless for a cost that cannot fit. */
export function reading(limit: number, remaining: number, resetMs: number, retryAfterMs: number): Decision {
  return {
    allowed: retryAfterMs === 0,
    reason: retryAfterMs === 0 ? 'ok' : retryAfterMs === Infinity ? 'too-costly' : 'limit',
    limit: small(limit),
    remaining: small(Math.max(0, remaining)),
    resetMs: small(resetMs),
    retryAfterMs: small(retryAfterMs),
    delayMs: 0,
    degraded: false,
  }
}

/** Folds the readings of several limits, and a ban that may cover them, into one fresh decision. */
export function combine(readings: readonly Decision[], bannedMs: number, degraded: boolean): Decision {
  let tightest = readings[0]
  let resetMs = bannedMs
  let retryAfterMs = bannedMs
  let delayMs = 0
  for (const each of readings) {
    if (isTighter(each, tightest)) tightest = each
    resetMs = Math.max(resetMs, each.resetMs)
    retryAfterMs = Math.max(retryAfterMs, each.retryAfterMs)
    delayMs = Math.max(delayMs, each.delayMs)
  }
  const decision = reading(
    tightest?.limit ?? 0,
    bannedMs ? 0 : (tightest?.remaining ?? 0),
    resetMs,
    retryAfterMs,
  )
  if (bannedMs) decision.reason = 'banned'
  else if (isUncounted(tightest?.reason)) decision.reason = tightest.reason
  if (decision.allowed) decision.delayMs = delayMs
  decision.degraded = degraded
  return decision
}

/** The decision on one claim. A store holds no `Infinity`, so the readings of an unlimited plan get theirs here. */
export function decisionOn(
  meters: readonly { readonly unlimited?: boolean }[],
  { readings, bannedMs }: { readings: Decision[]; bannedMs: number },
  degraded: boolean,
): Decision {
  for (let index = 0; index < readings.length; index++)
    if (meters[index].unlimited)
      readings[index] = { ...readings[index], limit: Infinity, remaining: Infinity }
  return combine(readings, bannedMs, degraded)
}

export function isTighter(one: Decision, other: Decision): boolean {
  return one.remaining < other.remaining || (one.remaining === other.remaining && one.resetMs > other.resetMs)
}
