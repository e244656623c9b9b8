import { decodeStates, NOTE_KINDS, noteStarts } from './format.ts'

/** For the names, times and punctuation around a record's states. */
const RECORD_OVERHEAD = 400

/** Drops the older half of each list of notes in a record's states. */
function halved(text: string): string {
  const states = decodeStates(text)
  for (const kind in states) {
    const starts = NOTE_KINDS.some((start) => kind.startsWith(start)) ? noteStarts(states[kind]) : undefined
    // A list as short as that of a key's thresholds is not what fills a record.
    if (starts && starts.length > 64) states[kind] = states[kind].slice(starts[starts.length >> 1])
  }
  return states ? JSON.stringify(states) : text
}

/**
 * Makes the records of one item or row fit in `maxLength` characters, as far as dropping their oldest notes can. The
 * estimate of a reservation that is dropped stands, whereas a write that is too large would fail its whole batch.
 */
export function shedNotes(records: readonly { states: string }[], maxLength: number): void {
  const length = (): number => records.reduce((sum, { states }) => sum + states.length + RECORD_OVERHEAD, 0)
  for (let before = Infinity, now = length(); now > maxLength && now < before; now = length()) {
    before = now
    for (const record of records) record.states = halved(record.states)
  }
}
