import { DAY_MS, FOREVER } from '../base/duration.ts'
import { expiryOf, isLive, type State } from './algorithms/state.ts'

// State: [offences so far, 1 when set by hand, end of the ban, time when the offences are forgotten].
const OFFENCES = 0
const BY_HAND = 1
const UNTIL = 2

const after = (time: number, ms: number): number => Math.min(FOREVER, time + ms)

/** How long the ban in `state` still runs: 0 for none, `Infinity` for a permanent one. */
export function bannedMs(state: State | undefined, now: number): number {
  if (!state || state.length === 0) return 0
  return state[UNTIL] === FOREVER ? Infinity : Math.max(0, state[UNTIL] - now)
}

export function isBanByHand(state: State): boolean {
  return state[BY_HAND] === 1
}

/** The state after one more offence. Offences are kept for a day past the ban, or its longest step if more. */
export function nextBan(state: State | undefined, steps: readonly number[], now: number): State {
  const offences = state && isLive(state, now) ? state[OFFENCES] : 0
  const until = after(now, steps[Math.min(offences, steps.length - 1)])
  const memoryMs = steps.length > 1 ? Math.max(DAY_MS, ...steps.filter((ms) => ms < FOREVER)) : 0
  return [offences + 1, 0, until, after(until, memoryMs)]
}

export function banByHand(durationMs: number, now: number): State {
  const until = after(now, durationMs)
  return [0, 1, until, until]
}

/** A manual ban that takes nothing from the one in `state`. */
export function banAtLeast(state: State | undefined, durationMs: number, now: number): State {
  if (!state || !isLive(state, now)) return banByHand(durationMs, now)
  const until = after(now, durationMs)
  return state[UNTIL] >= until ? state : [state[OFFENCES], 1, until, Math.max(until, expiryOf(state))]
}
