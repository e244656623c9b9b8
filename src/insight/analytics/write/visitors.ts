import { insertRows, placeholders, type Sql, type Value } from '../database/sql.ts'
import type { Agent } from '../record/agents.ts'
import { shortDigest } from '../record/short-digest.ts'

export const IDLE_MS = 1_800_000
const LOOKUPS_A_STATEMENT = 250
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
  readonly #byName = new Map<string, Visitor>()

  constructor(day: number, salt: string) {
    this.#day = day
    this.#salt = salt
  }

  find(address: string | undefined, { mark }: Agent): Visitor {
    const name = mark + (address ?? '')
    let visitor = this.#byName.get(name)
    if (visitor) return visitor
    visitor = { digest: shortDigest(this.#salt + name), visit: undefined }
    this.#byName.set(name, visitor)
    return visitor
  }

  async load(sql: Sql): Promise<void> {
    const byDigest = new Map(Array.from(this.#byName.values(), (visitor) => [visitor.digest, visitor]))
    const digests = [...byDigest.keys()]
    for (let start = 0; start < digests.length; start += LOOKUPS_A_STATEMENT) {
      const some = digests.slice(start, start + LOOKUPS_A_STATEMENT)
      const rows = await sql(
        `SELECT ${COLUMNS.slice(1)} FROM headgate_visitors WHERE day = ? AND visitor IN ${placeholders(some.length)}`,
        [this.#day, ...some],
      )
      for (const row of rows) {
        const visitor = byDigest.get(row.visitor as string) as Visitor
        visitor.visit = {
          start: Number(row.visit_start),
          lastSeen: Number(row.last_seen),
          views: Number(row.visit_views),
        }
      }
    }
  }

  save(sql: Sql): Promise<void> {
    const values: Value[] = []
    // By digest, since a statement may not change one row twice, however unlikely it is that two share one.
    const visits = new Map(Array.from(this.#byName.values(), (visitor) => [visitor.digest, visitor.visit]))
    for (const [visitor, visit] of visits) {
      if (visit) values.push(this.#day, visitor, visit.start, visit.lastSeen, visit.views)
    }
    return insertRows(sql, 'headgate_visitors', COLUMNS, values, ON_CONFLICT)
  }
}
