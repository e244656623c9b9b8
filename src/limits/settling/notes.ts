import type { Records } from '../records.ts'
import type { Note } from '../store.ts'
import { CHEAP, VALUABLE } from './side-record.ts'

// State: [token, expiry, length of payload, ...payload, token, ..., latest expiry], in the order of writing.
const HEAD = 3

interface Entry {
  readonly token: number
  readonly expiry: number
  readonly payload: readonly number[]
}

/** The live notes in one space of one key. */
export class Notes {
  #entries: Entry[] = []
  readonly #records: Records
  readonly #note: Note
  readonly #key: string
  readonly #now: number

  constructor(records: Records, note: Note, key: string, now: number) {
    this.#records = records
    this.#note = note
    this.#key = key
    this.#now = now
    const state = records.get(note.space, key, now) ?? []
    for (let at = 0; at + HEAD < state.length; at += HEAD + Math.max(0, state[at + 2])) {
      const payload = state.slice(at + HEAD, at + HEAD + state[at + 2])
      if (state[at + 1] > now) this.#entries.push({ token: state[at], expiry: state[at + 1], payload })
    }
  }

  /** The payload under the note's token. */
  find(): readonly number[] | undefined {
    return this.#entries.find(({ token }) => token === this.#note.token)?.payload
  }

  /** Past the note's `max`, the oldest entries go. */
  add(lifeMs: number, payload: readonly number[]): void {
    const { token, max } = this.#note
    this.#save([...this.#entries, { token, expiry: this.#now + lifeMs, payload }].slice(-max))
  }

  remove(): void {
    this.#save(this.#entries.filter(({ token }) => token !== this.#note.token))
  }

  #save(entries: Entry[]): void {
    const { space, kind } = this.#note
    this.#entries = entries
    if (entries.length === 0) {
      this.#records.delete(space, this.#key)
      return
    }
    const state = entries.flatMap(({ token, expiry, payload }) => [token, expiry, payload.length, ...payload])
    state.push(entries.reduce((latest, { expiry }) => Math.max(latest, expiry), 0))
    this.#records.set(space, this.#key, state, this.#now, kind === 'distinct' ? CHEAP : VALUABLE)
  }
}
