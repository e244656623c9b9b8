import { FOREVER } from '../../base/duration.ts'
import { HeadgateError } from '../../base/errors.ts'
import { type Decision, reading } from '../../limits/decision.ts'
import { unbounded } from '../../limits/settling/unbounded.ts'
import type { Claim, ClaimAnswer, StoreAnswer, StoreRequest, Total } from '../../limits/store.ts'
import type { Outcome } from '../shared/backend.ts'
import { damagedState, newerState } from '../shared/errors.ts'
import { isDecision } from '../shared/operations.ts'
import type { KeyNames } from './keys.ts'
import { DAMAGED, ELSEWHERE, OK } from './script.generated.ts'

/** Stands in place of the answer to a request that a Cluster node handed back untouched. */
export class Elsewhere extends Error {}

const [COMMA, MINUS, ZERO] = [',', '-', '0'].map((character) => character.charCodeAt(0))

/** Reads the script's reply from left to right; see lua/protocol.lua. */
export class Reply {
  readonly #text: string
  #at = 0
  readonly serverNow: number

  constructor(reply: unknown, serial: number) {
    this.#text = String(reply)
    if (this.#next() !== serial) throw notTheScript()
    this.serverNow = this.#next()
  }

  /** False when the command came outside its time, and did nothing. Ask before `answers`. */
  get ran(): boolean {
    return this.#at < this.#text.length
  }

  answers(requests: readonly StoreRequest[], names: KeyNames): Outcome[] {
    // Lists of a known length take a fraction of the memory of those that grow.
    const outcomes: Outcome[] = new Array(requests.length)
    for (let at = 0; at < requests.length; at++) {
      const request = requests[at]
      const code = this.#next()
      outcomes[at] =
        code > OK ? faultOf(code, this.#next(), request, names) : this.#answer(request, code === OK)
    }
    return outcomes
  }

  #answer({ operation, claims, now: given, dryRun }: StoreRequest, ok: boolean): StoreAnswer {
    const now = given ?? this.serverNow
    const decidedAt = given === undefined ? now : undefined
    if (operation === 'history') return { ok, claims: [], degraded: false, totals: this.#totals(), decidedAt }
    if (operation === 'settle') {
      const looked = { ...claims[0], cost: 0, meters: claims[0].meters.map(unbounded) }
      return { ok, claims: [this.#claim(looked, now, true)], degraded: false, decidedAt }
    }
    const answers: ClaimAnswer[] = new Array(isDecision(operation) ? claims.length : 0)
    for (let at = 0; at < answers.length; at++) {
      const claim = claims[at]
      const charged = ok && operation !== 'peek' && claim.cost > 0 && !claim.terms?.deferred
      answers[at] = this.#claim(claim, now, charged)
    }
    if (dryRun) return { ok, claims: answers, degraded: false, decidedAt, dryRun }
    return { ok, claims: answers, degraded: false, decidedAt }
  }

  #totals(): Total[] {
    const totals: Total[] = []
    for (let left = this.#next(); left > 0; left--)
      totals.push({ from: this.#next(), to: this.#next(), used: this.#next(), size: this.#next() })
    return totals
  }

  #claim({ meters, cost }: Claim, now: number, hasMarks: boolean): ClaimAnswer {
    const banned = this.#next()
    const readings: Decision[] = new Array(meters.length)
    const marks: number[] = new Array(hasMarks ? meters.length : 0)
    for (let index = 0; index < meters.length; index++) {
      const { limit, maxCost, stepwise } = meters[index]
      const remaining = this.#next()
      const reset = this.#next()
      const wait = reset < 0 ? this.#next() : 0
      const mark = reset < 0 ? this.#next() : now + reset
      // A stepwise bucket may hold more than its size.
      const retryAfterMs = cost > maxCost && !(stepwise && wait === 0) ? Infinity : Math.max(0, wait)
      readings[index] = reading(limit, remaining, reset < 0 ? -1 - reset : reset, retryAfterMs)
      if (wait < 0) readings[index].delayMs = -wait
      if (hasMarks) marks[index] = mark
    }
    const bannedMs = Math.abs(banned) === FOREVER ? Infinity : Math.abs(banned)
    return { readings, marks, bannedMs, banStarted: banned < 0 }
  }

  #next(): number {
    const text = this.#text
    const sign = text.charCodeAt(this.#at) === MINUS ? -1 : 1
    const first = sign < 0 ? this.#at + 1 : this.#at
    let at = first
    let value = 0
    for (; at < text.length && text.charCodeAt(at) !== COMMA; at++) {
      const digit = text.charCodeAt(at) - ZERO
      if (digit < 0 || digit > 9) throw notTheScript()
      value = value * 10 + digit
    }
    if (at === first) throw notTheScript()
    this.#at = at + 1
    return sign * value
  }
}

function notTheScript(): HeadgateError {
  return new HeadgateError('STORE_FAILED', "The reply is not that of headgate's script. Is the server Redis?")
}

function faultOf(outcome: number, place: number, request: StoreRequest, names: KeyNames): Error {
  if (outcome === ELSEWHERE) return new Elsewhere()
  const keys: string[] = []
  names.write(keys, 0, request)
  return (outcome === DAMAGED ? damagedState : newerState)(`the Redis key ${keys[place]}`)
}
