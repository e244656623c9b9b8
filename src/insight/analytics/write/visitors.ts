import { insertRows, placeholders, type Sql, type Value } from '../database/sql.ts'
import type { Agent } from './agents.ts'
import { shortDigest } from './short-digest.ts'

export const IDLE_MS = 1_800_000
const LOOKUPS_A_STATEMENT = 1000
const COLUMNS = ['day', 'visitor', 'visit_start', 'last_seen', 'visit_views']
const ON_CONFLICT = `ON CONFLICT (day, visitor) DO UPDATE SET ${COLUMNS.slice(2).map((name) => `${name} = excluded.${name}`)}`

export interface Visit {
  readonly start: number
  lastSeen: number
  views: number
}

/** One address and browser on one day. */
export interface Visitor {
  readonly digest: string
  /** The latest visit of the day; nothing before the day's first page view. */
  visit: Visit | undefined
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
    const visitor = this.#byDigest.get(digest) ?? { digest, visit: undefined }
    this.#byDigest.set(digest, visitor)
    this.#known.set(mark, byAddress.set(address, visitor))
    return visitor
  }

  async load(sql: Sql): Promise<void> {
    const digests = [...this.#byDigest.keys()]
    for (let start = 0; start < digests.length; start += LOOKUPS_A_STATEMENT) {
      const some = digests.slice(start, start + LOOKUPS_A_STATEMENT)
      const rows = await sql(
        `SELECT ${COLUMNS.slice(1)} FROM headgate_visitors WHERE day = ? AND visitor IN ${placeholders(some.length)}`,
        [this.#day, ...some],
      )
      for (const row of rows) {
        const visitor = this.#byDigest.get(row.visitor as string) as Visitor
        visitor.visit = {
          start: Number(row.visit_start),
          lastSeen: Number(row.last_seen),
          views: Number(row.visit_views),
        }
      }
    }
  }

  save(sql: Sql): Promise<void> {
    const seen = [...this.#byDigest.values()].filter(({ visit }) => visit)
    const addRow = ({ digest, visit }: Visitor, values: Value[]): void => {
      const { start, lastSeen, views } = visit as Visit
      values.push(this.#day, digest, start, lastSeen, views)
    }
    return insertRows(sql, 'headgate_visitors', COLUMNS, seen, addRow, ON_CONFLICT)
  }
}
