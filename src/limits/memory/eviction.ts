import type { Census, Held, Table } from './table.ts'

type Entry = [table: Table, key: string, held: Held]

const USUAL_SAMPLE = 8
const LARGEST_SAMPLE = 64
/** Bans go last, but a store full of them could count nobody. */
const LARGEST_BAN_SHARE = 0.9

/** Walks round the tables of one kind for ever. It is only advanced while they hold an entry. */
function* circle(tables: Map<string, Table>, ofBans: boolean): Generator<Entry, never> {
  for (;;) {
    for (const table of tables.values()) {
      if (!table.meter === ofBans) for (const [key, held] of table.entries) yield [table, key, held]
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
    let victim = this.#hands[kind].next().value
    let least = victim[0].worth(victim[2], now)
    const consider = (entry: Entry): void => {
      const worth = entry[0].worth(entry[2], now)
      if (worth < least) [victim, least] = [entry, worth]
    }
    for (let seen = 1; least > 0 && seen < (least < 1 ? USUAL_SAMPLE : LARGEST_SAMPLE); seen++) {
      consider(this.#hands[kind].next().value)
    }
    // Where the hand is crossing a run of spent keys, the flood's own last key goes in their place.
    const newest = least >= 1 && !ofBans ? this.#newestTable?.entries.get(this.#newestKey) : undefined
    if (newest !== undefined) consider([this.#newestTable as Table, this.#newestKey, newest])
    victim[0].delete(victim[1])
  }
}
