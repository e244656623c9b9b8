import { banByHand, bannedMs, isBanByHand, nextBan } from './ban.ts'
import type { Decision } from './decision.ts'
import { CopiedRecords, type OpenRecords, type Records } from './records.ts'
import type { Claim, ClaimAnswer, StoreAnswer, StoreRequest } from './store.ts'

const NO_MARKS: readonly number[] = []

/** Carries out one request. Every store but Redis decides through this function. */
export function applyRequest(records: Records, request: StoreRequest, now: number): StoreAnswer {
  return applyInPlace(new CopiedRecords(records), request, now)
}

/** `applyRequest`, for a store that lets the algorithms work on its own arrays. */
export function applyInPlace(records: OpenRecords, request: StoreRequest, now: number): StoreAnswer {
  const { operation, claims } = request
  if (operation === 'take' || operation === 'try' || operation === 'peek')
    return decide(records, request, now)
  let ok = false
  for (const claim of claims) {
    const { key, budget } = claim
    if (operation === 'refund' || operation === 'renew') {
      ok = amend(records, claim, operation, now) || ok
    } else if (operation === 'ban') {
      records.set(budget.banSpace, key, banByHand(request.banMs as number, now), now)
      ok = true
    } else {
      const ban = records.get(budget.banSpace, key, now)
      if (ban && (operation === 'unban' || !isBanByHand(ban))) records.delete(budget.banSpace, key)
      if (operation === 'reset') for (const { space } of claim.meters) records.delete(space, key)
      ok ||= operation === 'reset' || bannedMs(ban, now) > 0
    }
  }
  return { ok, claims: [], degraded: false }
}

function decide(records: OpenRecords, { operation, claims }: StoreRequest, now: number): StoreAnswer {
  // An array that starts empty makes room for 17 items at its first, so these are made at their size.
  const answers: ClaimAnswer[] = new Array(claims.length)
  let ok = true
  let meterCount = 0
  for (let at = 0; at < claims.length; at++) {
    const { budget, key, meters } = claims[at]
    const banned = bannedMs(records.get(budget.banSpace, key, now), now)
    answers[at] = { readings: new Array(meters.length), marks: NO_MARKS, bannedMs: banned, banStarted: false }
    ok &&= banned === 0
    meterCount += meters.length
  }
  const mayBan = ok && operation === 'take'
  const mayCharge = ok && operation !== 'peek'
  // A lone limit charges only what fits, so it needs no trial run.
  if (!mayCharge || meterCount > 1) ok = measure(records, claims, answers, now, false) && ok
  if (mayCharge && ok) ok = measure(records, claims, answers, now, true)
  if (mayBan && !ok) startBans(records, claims, answers, now)
  return { ok, claims: answers, degraded: false }
}

function measure(
  records: OpenRecords,
  claims: readonly Claim[],
  answers: ClaimAnswer[],
  now: number,
  charge: boolean,
): boolean {
  let fits = true
  for (let at = 0; at < claims.length; at++) {
    const { key, cost, meters } = claims[at]
    const answer = answers[at]
    const { readings } = answer
    for (let index = 0; index < meters.length; index++) {
      const meter = meters[index]
      const state = records.open(meter, key, now)
      readings[index] = meter.algorithm.step(state, meter, now, cost, charge)
      if (!readings[index].allowed) {
        fits = false
      } else if (charge && cost > 0) {
        const mark = meter.algorithm.mark(state)
        answer.marks = index === 0 ? [mark] : [...answer.marks, mark]
        records.save(meter, key, state, now)
      }
    }
  }
  return fits
}

/** A cost that can never fit says nothing about a client's pace, so it is no offence. */
function isOffence(readings: readonly Decision[]): boolean {
  return readings.some((each) => !each.allowed) && readings.every((each) => each.reason !== 'too-costly')
}

function startBans(
  records: OpenRecords,
  claims: readonly Claim[],
  answers: ClaimAnswer[],
  now: number,
): void {
  claims.forEach(({ budget, key }, at) => {
    const answer = answers[at]
    if (budget.banSteps.length === 0 || !isOffence(answer.readings)) return
    const ban = nextBan(records.get(budget.banSpace, key, now), budget.banSteps, now)
    records.set(budget.banSpace, key, ban, now)
    answer.bannedMs = bannedMs(ban, now)
    answer.banStarted = true
  })
}

function amend(records: OpenRecords, claim: Claim, operation: 'refund' | 'renew', now: number): boolean {
  const { key, cost, meters, marks = [] } = claim
  let changed = false
  marks.forEach((mark, index) => {
    const meter = meters[index]
    const state = records.open(meter, key, now)
    if (!state.isLive(now)) return
    const { refund, renew } = meter.algorithm
    if (!(operation === 'refund' ? refund(state, meter, now, cost, mark) : renew?.(state, meter, now, mark)))
      return
    changed = true
    if (state.isLive(now)) records.save(meter, key, state, now)
    else records.delete(meter.space, key)
  })
  return changed
}
