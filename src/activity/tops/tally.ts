import { detached } from '../../base/detached.ts'

export interface Counted {
  readonly name: string
  requests: number
  refused: number
}

export type Row = readonly [name: string, requests: number, refused: number]

export interface TallyData<Each = Row> {
  readonly rows: readonly Each[]
  /** The most by which any name's count is too low, whether it has a row or not. */
  readonly shortBy: number
}

/** Chooses about `size` entries to keep. It changes none of them. */
export type Cut = <Entry extends Counted>(
  entries: Entry[],
  size: number,
) => { kept: (Entry | Counted)[]; shortBy: number }

/** Moves the `count` entries with most of `by` to `kept`, the earlier among equals, and gives the rest. */
function keepMost<Entry extends Counted>(
  entries: readonly Entry[],
  by: 'requests' | 'refused',
  count: number,
  kept: Entry[],
): readonly Entry[] {
  // Most entries have a count of 1 or none, so only the others need sorting.
  const larger: number[] = []
  for (const entry of entries) if (entry[by] > 1) larger.push(entry[by])
  const least =
    larger.length < count ? 1 : (new Float64Array(larger).sort()[larger.length - count] ?? Infinity)
  let equals = count
  for (const each of larger) if (each > least) equals--
  const rest: Entry[] = []
  for (const entry of entries) {
    if (entry[by] > least || (entry[by] === least && equals-- > 0)) kept.push(entry)
    else rest.push(entry)
  }
  return rest
}

/** Up to half the places go to the most refused, so that neither kind of flood pushes out the other kind of client. */
export function split<Entry extends Counted>(
  entries: Entry[],
  size: number,
): [kept: Entry[], rest: readonly Entry[]] {
  if (entries.length <= size) return [entries, []]
  const kept: Entry[] = []
  const others = keepMost(entries, 'refused', size >> 1, kept)
  const rest = keepMost(others, 'requests', size - kept.length, kept)
  // What is left may have refusals alone, as a shadow limit's keys do.
  return [kept, kept.length < size ? keepMost(rest, 'refused', size - kept.length, kept) : rest]
}

export const largestOf = (entries: readonly Counted[]): number =>
  entries.reduce((most, { requests, refused }) => Math.max(most, requests, refused), 0)

const dropLightest: Cut = (entries, size) => {
  const [kept, rest] = split(entries, size)
  return { kept, shortBy: largestOf(rest) }
}

type Entry<Detail> = Counted & { detail?: Detail }

/**
 * Counts by name in bounded memory. At twice its size it forgets the lighter half, so among very many names
 * a count may fall short, but it is never too high.
 */
export class Tally<Detail = never> {
  shortBy = 0
  readonly #size: number
  readonly #cut: Cut
  #entries = new Map<string, Entry<Detail>>()

  constructor(size: number, cut: Cut = dropLightest) {
    this.#size = size
    this.#cut = cut
  }

  add(name: string, requests: number, refused: number): Entry<Detail> {
    let entry = this.#entries.get(name)
    if (!entry && this.#entries.size >= 2 * this.#size) {
      const { rows, shortBy } = this.heaviest(this.#size)
      this.shortBy = shortBy
      this.#entries = new Map()
      for (const each of rows) this.#entries.set(each.name, each)
      entry = this.#entries.get(name)
    }
    if (!entry) {
      entry = { name, requests: 0, refused: 0 }
      this.#entries.set(name, entry)
    }
    entry.requests += requests
    entry.refused += refused
    return entry
  }

  addAll({ rows, shortBy }: TallyData): void {
    this.shortBy += shortBy
    for (const [name, requests, refused] of rows) this.add(name, requests, refused)
  }

  get all(): Entry<Detail>[] {
    return [...this.#entries.values()]
  }

  heaviest(size: number): TallyData<Entry<Detail>> {
    const { kept, shortBy } = this.#cut(this.all, size)
    return { rows: kept, shortBy: this.shortBy + shortBy }
  }

  data(size: number): TallyData {
    const { rows, shortBy } = this.heaviest(size)
    return { rows: rows.map(({ name, requests, refused }) => [detached(name), requests, refused]), shortBy }
  }
}
