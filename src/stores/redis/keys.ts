import { banSpaceOf, type StoreRequest } from '../../limits/store.ts'
import { decodeKey, encodeKey } from '../shared/key-text.ts'
import { hasTerms, sideSpacesOf } from './terms.ts'

const FORMAT_VERSION = 1
/** Redis ignores an empty hash tag. No other key is written as a lone percent sign. */
const EMPTY_KEY = '%'

const escapeGlob = (text: string): string => text.replace(/[\\*?[\]]/g, '\\$&')

/** How many keys a batch touches: for each claim, that of its ban, one for each meter and any beside them. */
export function countKeys(requests: readonly StoreRequest[]): number {
  let count = 0
  for (const request of requests) {
    for (const { meters } of request.claims) count += 1 + meters.length
    if (hasTerms(request)) for (const claim of request.claims) count += sideSpacesOf(claim).length
  }
  return count
}

export interface KeyName {
  key: string
  space: string
}

/** Names keys `PREFIX:1:{CLIENT KEY}:SPACE`. The braces put all of a client's keys in one Cluster slot. */
export class KeyNames {
  readonly #start: string
  readonly #documents: string

  constructor(prefix: string) {
    this.#start = `${prefix}:${FORMAT_VERSION}:{`
    this.#documents = `${prefix}:${FORMAT_VERSION}:doc:{doc}:`
  }

  /** A count's brace follows the version, so no pattern here matches a document, whatever its prefix. */
  document(id: string): string {
    return this.#documents + id
  }

  /** What the names of all of one client's keys start with. */
  stem(key: string): string {
    return `${this.#start}${encodeKey(key) || EMPTY_KEY}}:`
  }

  /** Writes the names of a request's keys into `list` from `at` on, and gives the place after them. */
  write(list: string[], at: number, request: StoreRequest): number {
    for (const { key, budget, meters } of request.claims) {
      const stem = this.stem(key)
      list[at++] = stem + budget.banSpace
      for (const { space } of meters) list[at++] = stem + space
    }
    if (!hasTerms(request)) return at
    for (const claim of request.claims)
      for (const space of sideSpacesOf(claim)) list[at++] = this.stem(claim.key) + space
    return at
  }

  /** A SCAN pattern for the bans of every budget. */
  patternOfBans(): string {
    return `${escapeGlob(this.#start)}*}:${banSpaceOf('*')}`
  }

  /** A SCAN pattern for a budget's keys, and those of any other whose name ends in a colon and this one. */
  patternOfBudget(name: string): string {
    return `${escapeGlob(this.#start)}*:${escapeGlob(name)}`
  }

  parse(name: string): KeyName {
    const close = name.indexOf('}:', this.#start.length)
    const key = name.slice(this.#start.length, close)
    return { key: key === EMPTY_KEY ? '' : decodeKey(key), space: name.slice(close + 2) }
  }
}
