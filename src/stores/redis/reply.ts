import { type Decision, reading } from '../../limits/decision.ts'
import { FOREVER } from '../../limits/duration.ts'
import { HeadgateError } from '../../limits/errors.ts'
import type { ClaimAnswer, StoreAnswer, StoreRequest } from '../../limits/store.ts'
import { damagedState, newerState } from '../shared/errors.ts'
import { isDecision } from '../shared/operations.ts'
import type { KeyNames } from './keys.ts'
import { DAMAGED, ELSEWHERE, OK } from './lua/protocol.ts'
import { addKeys } from './plan.ts'

/** Stands in place of the answer to a request that a Cluster node handed back untouched. */
export class Elsewhere extends Error {}

/** The numbers in a reply: its serial, the server's time, then the answers. */
export function readNumbers(reply: unknown, serial: number): number[] {
  const text = String(reply)
  if (text.startsWith(`${serial},`)) return JSON.parse(`[${text}]`)
  throw new HeadgateError('STORE_FAILED', "The reply is not that of headgate's script. Is the server Redis?")
}

export function readAnswers(
  numbers: readonly number[],
  requests: readonly StoreRequest[],
  names: KeyNames,
): (StoreAnswer | Error)[] {
  let at = 2
  return requests.map((request) => {
    const outcome = numbers[at++]
    if (outcome > OK) return faultOf(outcome, numbers[at++], request, names)
    const ok = outcome === OK
    if (!isDecision(request.operation)) return { ok, claims: [], degraded: false }
    const claims = request.claims.map(({ meters, cost }): ClaimAnswer => {
      const banned = numbers[at++]
      const charged = ok && cost > 0 && request.operation !== 'peek'
      // Lists of a known length take a fraction of the memory of those that grow.
      const readings: Decision[] = Array(meters.length)
      const marks: number[] = charged ? Array(meters.length) : []
      for (let index = 0; index < meters.length; index++) {
        const { limit, maxCost } = meters[index]
        const remaining = numbers[at++]
        const reset = numbers[at++]
        const wait = reset < 0 ? numbers[at++] : 0
        const mark = reset < 0 ? numbers[at++] : (request.now ?? numbers[1]) + reset
        const retryAfterMs = cost > maxCost ? Infinity : Math.max(0, wait)
        readings[index] = reading(limit, remaining, reset < 0 ? -1 - reset : reset, retryAfterMs)
        if (wait < 0) readings[index].delayMs = -wait
        if (charged) marks[index] = mark
      }
      const bannedMs = Math.abs(banned) === FOREVER ? Infinity : Math.abs(banned)
      return { readings, marks, bannedMs, banStarted: banned < 0 }
    })
    return { ok, claims, degraded: false }
  })
}

function faultOf(outcome: number, place: number, request: StoreRequest, names: KeyNames): Error {
  if (outcome === ELSEWHERE) return new Elsewhere()
  const keys: string[] = []
  addKeys(keys, request, names)
  return (outcome === DAMAGED ? damagedState : newerState)(`the Redis key ${keys[place]}`)
}
