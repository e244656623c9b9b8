import { insertRows, type Row, type Sql, selectIn, type Value } from '../database/sql.ts'
import type { Agent } from './agents.ts'
import { shortDigest } from './short-digest.ts'

/** The latest visit, which is all that the base tables keep. */
const COLUMNS = ['visit_start', 'last_seen', 'visit_views']
const EXTENDED_COLUMNS = [...COLUMNS, 'first_seen', 'earlier_visits']

export type Visit = readonly [start: number, lastSeen: number, views: number]

/** One address and browser on one day. */
export interface Visitor {
  readonly digest: string
  /** The visits that have a page view on this day, in order. Half an hour lies between two, so there are 50 at most. */
  visits: Visit[]
  /** The time of the day's first page view. Unknown where that was written without the extension. */
  firstSeen: number | null
}

function visitsOf(row: Row): Visit[] {
  const earlier: Visit[] = row.earlier_visits ? JSON.parse(row.earlier_visits as string) : []
  return [...earlier, [Number(row.visit_start), Number(row.last_seen), Number(row.visit_views)]]
}

/** The visitors of one day that a batch is about. */
export class DayOfVisitors {
  readonly #day: number
  readonly #salt: string
  /** By browser and then address, which spares joining the two for every page view. */
  readonly #known = new Map<string, Map<string, Visitor>>()
  readonly #byDigest = new Map<string, Visitor>()

  constructor(day: number, salt: string) {
    this.#day = day
    this.#salt = salt
  }

  find({ mark }: Agent, address = ''): Visitor {
    const byAddress = this.#known.get(mark) ?? new Map<string, Visitor>()
    const known = byAddress.get(address)
    if (known) return known
    const digest = shortDigest(this.#salt + mark + address)
    // A statement may not change one row twice, however unlikely it is that two share a digest.
    const visitor = this.#byDigest.get(digest) ?? { digest, visits: [], firstSeen: null }
    this.#byDigest.set(digest, visitor)
    this.#known.set(mark, byAddress.set(address, visitor))
    return visitor
  }

  async load(sql: Sql, isExtended: boolean): Promise<void> {
    const columns = isExtended ? EXTENDED_COLUMNS : COLUMNS
    const query = `SELECT visitor, ${columns} FROM headgate_visitors WHERE day = ? AND visitor IN`
    for (const row of await selectIn(sql, query, [...this.#byDigest.keys()], [this.#day])) {
      const visitor = this.#byDigest.get(row.visitor as string) as Visitor
      visitor.visits = visitsOf(row)
      visitor.firstSeen = (row.first_seen ?? null) === null ? null : Number(row.first_seen)
    }
  }

  save(sql: Sql, isExtended: boolean): Promise<void> {
    const columns = isExtended ? EXTENDED_COLUMNS : COLUMNS
    const seen = [...this.#byDigest.values()].filter(({ visits }) => visits.length > 0)
    const addRow = ({ digest, visits, firstSeen }: Visitor, values: Value[]): void => {
      values.push(this.#day, digest, ...visits[visits.length - 1])
      if (isExtended) values.push(firstSeen, visits.length > 1 ? JSON.stringify(visits.slice(0, -1)) : null)
    }
    const onConflict = `ON CONFLICT (day, visitor) DO UPDATE SET ${columns.map((name) => `${name} = excluded.${name}`)}`
    return insertRows(sql, 'headgate_visitors', ['day', 'visitor', ...columns], seen, addRow, onConflict)
  }
}
