import type { Awaitable } from '../../base/awaitable.ts'

export interface BacklogBound {
  readonly messages: number
  readonly bytes: number
}

interface Entry {
  readonly bytes: number
  /** Set once the entry has been decided. */
  act: (() => void) | undefined
}

/** What the app's listener throws is an uncaught error, as without the gate, and the messages behind it go on. */
function perform(act: () => void): void {
  try {
    act()
  } catch (error) {
    queueMicrotask(() => {
      throw error
    })
  }
}

/** One socket's messages are decided side by side, and acted on in the order in which they came. */
export class Backlog {
  readonly #bound: BacklogBound
  readonly #entries: Entry[] = []
  #bytes = 0

  constructor(bound: BacklogBound) {
    this.#bound = bound
  }

  /** The message that passes the bound on bytes is let in, since the library has the say on the size of one. */
  get isFull(): boolean {
    return this.#entries.length >= this.#bound.messages || this.#bytes >= this.#bound.bytes
  }

  /** `decided` never rejects. `sized` is read only if it has to wait. */
  add<T>(decided: Awaitable<T>, act: (value: T) => void, sized?: { readonly bytes: number }): void {
    if (this.#entries.length === 0 && !(decided instanceof Promise)) return act(decided)
    const entry: Entry = { bytes: sized?.bytes ?? 0, act: undefined }
    this.#entries.push(entry)
    this.#bytes += entry.bytes
    Promise.resolve(decided).then((value) => {
      entry.act = () => act(value)
      this.#drain()
    })
  }

  #drain(): void {
    for (let [first] = this.#entries; first?.act; [first] = this.#entries) {
      this.#entries.shift()
      this.#bytes -= first.bytes
      perform(first.act)
    }
  }
}
