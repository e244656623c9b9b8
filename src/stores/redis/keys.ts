import { decodeKey, encodeKey } from '../shared/key-text.ts'

const FORMAT_VERSION = 1
/** Redis ignores an empty hash tag. No other key is written as a lone percent sign. */
const EMPTY_KEY = '%'

const escapeGlob = (text: string): string => text.replace(/[\\*?[\]]/g, '\\$&')

/** Names keys `PREFIX:1:{CLIENT KEY}:SPACE`. The braces put all of a client's keys in one Cluster slot. */
export class KeyNames {
  readonly #start: string

  constructor(prefix: string) {
    this.#start = `${prefix}:${FORMAT_VERSION}:{`
  }

  /** What the names of all of one client's keys start with. */
  stem(key: string): string {
    return `${this.#start}${encodeKey(key) || EMPTY_KEY}}:`
  }

  /** A SCAN pattern for the keys whose space ends in `ending`. */
  pattern(ending: string): string {
    return `${escapeGlob(this.#start)}*${escapeGlob(ending)}`
  }

  parse(name: string): { key: string; space: string } {
    const close = name.indexOf('}:', this.#start.length)
    const key = name.slice(this.#start.length, close)
    return { key: key === EMPTY_KEY ? '' : decodeKey(key), space: name.slice(close + 2) }
  }
}
