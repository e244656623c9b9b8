import type { Block } from './slab.ts'
import type { Census, Table } from './table.ts'

type Entry = [table: Table, key: string, block: Block]

/** Looks that an eviction does not need are saved, so that a later one can cross a run of busy keys. */
const LOOKS_PER_EVICTION = 32
const MOST_SAVED_LOOKS = 8192
/** Bans go last, but a store full of them could count nobody. */
const LARGEST_BAN_SHARE = 0.9

/** Walks round the tables of one kind for ever. It is only advanced while they hold an entry. */
function* circle(tables: Map<string, Table>, ofBans: boolean): Generator<Entry, never> {
  for (;;) {
    for (const table of tables.values()) {
      if (!table.meter !== ofBans) continue
      const next = table.entries.walk()
      for (let entry = next(); entry; entry = next()) yield [table, entry[0], entry[1]]
    }
  }
}

/** Holds a store to `maxKeys` by dropping the least-used key of a sample for each new one. */
export class Eviction implements Census {
  readonly #maxKeys: number
  readonly #tables: Map<string, Table>
  /** Where the last samples of counts and of bans ended. */
  readonly #hands: (Generator<Entry, never> | undefined)[] = []
  #counts = 0
  #bans = 0
  #looks = MOST_SAVED_LOOKS
  #newestTable: Table | undefined
  #newestKey = ''

  constructor(tables: Map<string, Table>, maxKeys: number) {
    this.#tables = tables
    this.#maxKeys = maxKeys
  }

  admit(table: Table, key: string, now: number): void {
    if (this.#counts + this.#bans >= this.#maxKeys) this.#evict(now)
    // A resting hand would pin every backing array that its map has outgrown since.
    else if (this.#hands.length > 0 && this.#counts + this.#bans < this.#maxKeys / 2) this.#hands.length = 0
    if (table.meter) {
      this.#counts++
      this.#newestTable = table
      this.#newestKey = key
    } else {
      this.#bans++
    }
  }

  depart(table: Table): void {
    if (table.meter) this.#counts--
    else this.#bans--
  }

  #evict(now: number): void {
    const ofBans = this.#counts === 0 || this.#bans > Math.ceil(this.#maxKeys * LARGEST_BAN_SHARE)
    const kind = Number(ofBans)
    this.#hands[kind] ??= circle(this.#tables, ofBans)
    const hand = this.#hands[kind]
    let victim = hand.next().value
    let least = victim[0].worth(victim[2], now)
    const consider = (entry: Entry): void => {
      const worth = entry[0].worth(entry[2], now)
      if (worth < least) [victim, least] = [entry, worth]
    }
    this.#looks = Math.min(MOST_SAVED_LOOKS, this.#looks + LOOKS_PER_EVICTION)
    for (; least > 0 && this.#looks > 0; this.#looks--) consider(hand.next().value)
    // Where only spent keys were found, the flood's own last key goes in their place.
    const newest = least >= 1 && !ofBans ? this.#newestTable?.entries.get(this.#newestKey) : undefined
    if (newest !== undefined) consider([this.#newestTable as Table, this.#newestKey, newest])
    victim[0].delete(victim[1])
  }
}
