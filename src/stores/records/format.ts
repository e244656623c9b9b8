import { FOREVER } from '../../base/duration.ts'
import type { State } from '../../limits/algorithms/state.ts'
import type { Ban } from '../../limits/store.ts'
import { decodeKey, encodeKey } from '../shared/key-text.ts'

/** The version of `StoredRecord.states`. */
export const FORMAT = 1

/** All that one budget remembers of one key. */
export interface StoredRecord {
  format: number
  /** A JSON object that holds a state for each kind of limit, and one for `ban`. */
  states: string
  /** By the store's clock, when the record may be dropped. */
  keepUntil: number
  /** By the requests' clock, when the key's ban ends. It is there so that bans can be listed. */
  bannedUntil?: number
}

/** The ids of one budget's records are those from `first` up to, but not including, `end`. */
export function idRange(prefix: string, name: string): { first: string; end: string } {
  const start = `${prefix} ${encodeKey(name)}`
  return { first: `${start} `, end: `${start}!` }
}

/** Three parts with a space between, which none of them can hold. */
export function recordId(prefix: string, name: string, key: string): string {
  return `${prefix} ${encodeKey(name)} ${encodeKey(key)}`
}

/** No prefix holds `#`, so this is no record's id and lies in no range of them, whatever the app or release. */
export function documentId(prefix: string, id: string): string {
  return `${prefix}#doc ${id}`
}

/** `id` may be anything whose last word is an encoded key. */
export function keyOf(id: string): string {
  return decodeKey(id.slice(id.lastIndexOf(' ') + 1))
}

/** Whether a record's states hold more than a ban. Damaged text may, so that a listing hides no key. */
export const holdsCounts = (states: string): boolean => !/^\{("ban":\[[^\]]*\])?\}$/.test(states)

/** As much of a record's states as `holdsCounts` needs. A ban alone is shorter. */
export const STATES_START = 'substr(states, 1, 128)'

export function banOf(id: string, bannedUntil: number, now: number): Ban {
  return { key: keyOf(id), remainingMs: bannedUntil === FOREVER ? Infinity : bannedUntil - now }
}

const areCounts = (values: number[]): boolean => values.every((value) => value >= 0)

function isLog(state: State): boolean {
  const [total, head] = state
  if (state.length % 2 !== 0 || head % 2 !== 0 || head < 2 || head >= state.length) return false
  let sum = 0
  for (let entry = head; entry < state.length; entry += 2) sum += state[entry] > 0 ? state[entry] : Number.NaN
  return sum === total
}

const isBucket = (state: State): boolean => state.length === 4 && areCounts(state.slice(1, 3))

function isHistory(state: State): boolean {
  if (state.length % 4 !== 1) return false
  for (let at = 0; at < state.length - 1; at += 4)
    if (state[at] >= state[at + 1] || !areCounts(state.slice(at + 2, at + 4))) return false
  return true
}

/** The starts of the kinds that hold notes. */
export const NOTE_KINDS: readonly string[] = ['open', 'paths', 'warned']

/** Where each note of a state begins. Nothing for a state that does not hold notes. */
export function noteStarts(state: State): number[] | undefined {
  const starts: number[] = []
  let at = 0
  for (; at < state.length - 1; at += 3 + state[at + 2]) {
    if (!(state[at + 2] >= 0)) return undefined
    starts.push(at)
  }
  return at === state.length - 1 ? starts : undefined
}

type Shape = [start: string, isSound: (state: State) => boolean]

/**
 * By the start of a kind, which for a count is its algorithm's initials. A new kind must not start as an older one
 * does, or an older release would take it for damage.
 */
const SHAPES: Shape[] = [
  ['sl', isLog],
  ['fw', (state) => state.length === 2 && state[0] >= 0],
  ['sw', (state) => state.length === 3 && areCounts(state.slice(0, 2))],
  ['tb', isBucket],
  ['lb', isBucket],
  ['c', (state) => state.length % 3 === 2 && areCounts(state.slice(0, -1).filter((_, at) => at % 3 === 2))],
  ['ban', (state) => state.length === 4 && areCounts(state.slice(0, 2))],
  ['hfw', isHistory],
  ...NOTE_KINDS.map((kind): Shape => [kind, (state) => noteStarts(state) !== undefined]),
]

/** A kind that is not known here belongs to a later release's algorithm, and is carried along. */
function isState(kind: string, state: unknown): boolean {
  if (!Array.isArray(state) || state.length === 0) return false
  for (const value of state) if (!Number.isSafeInteger(value)) return false
  return SHAPES.find(([initials]) => kind.startsWith(initials))?.[1](state) ?? true
}

/** The object that `text` holds as JSON, if it does. */
export function parseObject(text: unknown): Record<string, unknown> | undefined {
  try {
    const value = typeof text === 'string' && JSON.parse(text)
    return value && typeof value === 'object' && !Array.isArray(value) ? value : undefined
  } catch {
    return undefined
  }
}

/** A record's states, by kind. */
export type States = Record<string, State>

/** Gives nothing for damaged text. */
export function decodeStates(text: string): States | undefined {
  const parsed = parseObject(text)
  for (const kind in parsed) if (!isState(kind, parsed[kind])) return undefined
  return parsed as States | undefined
}
