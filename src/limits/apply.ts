import { amendMeter, stepMeter } from './apply-meter.ts'
import { banAtLeast, bannedMs, isBanByHand, nextBan } from './ban.ts'
import type { Decision } from './decision.ts'
import { CopiedRecords, type OpenRecords, type Records, readOnlyRecords } from './records.ts'
import { applySettle } from './settling/apply-settle.ts'
import { Totals } from './settling/history.ts'
import { Notes } from './settling/notes.ts'
import type { Claim, ClaimAnswer, StoreAnswer, StoreRequest } from './store.ts'

const NO_MARKS: readonly number[] = []

/** Carries out one request. Every store but Redis decides through this function. */
export function applyRequest(records: Records, request: StoreRequest, now: number): StoreAnswer {
  return applyInPlace(new CopiedRecords(records), request, now)
}

/** `applyRequest`, for a store that lets the algorithms work on its own arrays. */
export function applyInPlace(records: OpenRecords, request: StoreRequest, now: number): StoreAnswer {
  const { operation, claims } = request
  if (operation === 'take' || operation === 'try') return decide(records, request, now)
  if (operation === 'peek') return (request.dryRun ? dryRun : decide)(records, request, now)
  if (operation === 'settle') return applySettle(records, claims[0], now)
  if (operation === 'history') {
    const { all } = new Totals(records, claims[0].meters[0], claims[0].key, now)
    return { ok: true, claims: [], degraded: false, totals: all }
  }
  let ok = false
  for (const { key, budget, cost, meters, marks = NO_MARKS, terms } of claims) {
    if (operation === 'refund' || operation === 'renew') {
      for (const [index, mark] of marks.entries())
        ok = amendMeter(records, meters[index], key, now, operation, cost, mark) || ok
    } else if (operation === 'ban') {
      const kept = request.atLeast ? records.get(budget.banSpace, key, now) : undefined
      records.set(budget.banSpace, key, banAtLeast(kept, request.banMs as number, now), now)
      ok = true
    } else {
      const ban = records.get(budget.banSpace, key, now)
      if (ban && (operation === 'unban' || !isBanByHand(ban))) records.delete(budget.banSpace, key)
      if (operation === 'reset') for (const { space } of meters) records.delete(space, key)
      if (operation === 'reset' && terms?.note) records.delete(terms.note.space, key)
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

/** A `take` reads no state again after writing it, so it answers the same when its writes are dropped. */
function dryRun(records: Records, request: StoreRequest, now: number): StoreAnswer {
  const copies = new CopiedRecords(readOnlyRecords((space, key) => records.get(space, key, now)?.slice()))
  const answer = decide(copies, { ...request, operation: 'take' }, now)
  for (const claim of answer.claims) claim.marks = NO_MARKS
  return { ...answer, dryRun: true }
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
    const { key, cost, meters, terms } = claims[at]
    const answer = answers[at]
    const { readings } = answer
    const charges = charge && meters.length > 0 && !terms?.deferred
    const marks: number[] | undefined = charges ? new Array(meters.length) : undefined
    let passes = true
    for (let index = 0; index < meters.length; index++) {
      readings[index] = stepMeter(records, meters[index], key, now, cost, marks, index)
      passes &&= readings[index].allowed
    }
    fits &&= passes
    if (!marks || !passes) continue
    if (cost > 0) answer.marks = marks
    if (terms?.note?.kind === 'reservation')
      new Notes(records, terms.note, key, now).add(terms.note.lifeMs, [cost, ...answer.marks])
  }
  return fits
}

/** A cost that can never fit says nothing about a client's pace, so it is no offence. */
export function isOffence(readings: readonly Decision[]): boolean {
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
