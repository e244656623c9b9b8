import type { Documents } from '../../limits/documents.ts'

const CHECK_MS = 300_000
/** A smaller difference moves no request by more than a step. */
const TOLERANCE_MS = 250

const drift = (): number => Date.now() - performance.now()

/** The store's clock, which all servers go by, so that their own need not agree. */
export class StoreTime {
  offsetMs = 0
  #checked: { readonly at: number; readonly drift: number } | undefined

  get now(): number {
    return Date.now() + this.offsetMs
  }

  /** Asks the store every few minutes, and when this server's clock has been set. */
  async check(documents: Documents): Promise<void> {
    const before = Date.now()
    const last = this.#checked
    if (last && before - last.at < CHECK_MS && Math.abs(drift() - last.drift) < 4 * TOLERANCE_MS) return
    const time = await documents.now()
    const after = Date.now()
    const offsetMs = Math.round(time - (before + after) / 2)
    const doubtMs = Math.abs(after - before) / 2
    if (Math.abs(offsetMs - this.offsetMs) > TOLERANCE_MS + doubtMs) this.offsetMs = offsetMs
    if (doubtMs < 4 * TOLERANCE_MS) this.#checked = { at: after, drift: drift() }
  }
}
